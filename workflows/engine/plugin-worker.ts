/* Tells the workflows of a plugin's worker apart before any code of the user's is loaded. */
import { workflowInfo } from '@temporalio/workflow';
import { PLUGIN_WORKER_GLOBAL, type PluginWorker } from '../../src/core/runs/plugin-worker.js';

let known: PluginWorker | undefined;

function pluginWorker(): PluginWorker | undefined {
  known ??= (JSON.parse(Reflect.get(globalThis, PLUGIN_WORKER_GLOBAL) ?? 'null') as PluginWorker | null) ?? undefined;
  return known;
}

export const isPlainWorkflow = (): boolean => pluginWorker()?.flows.includes(workflowInfo().workflowType) === false;

export const isRefusedFlow = (): boolean => pluginWorker()?.refused.includes(workflowInfo().workflowType) ?? false;

/** The worker's configuration, if this workflow is the user's own. */
export const configOfPlainWorkflow = (): PluginWorker['config'] =>
  isPlainWorkflow() ? pluginWorker()?.config : undefined;
