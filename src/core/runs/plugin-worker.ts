/* What the plugin tells a bundle about the worker that loads it. A written bundle may be older or newer than the worker. */
import type { Needs, Recorded } from './recorded.js';

/** It holds a `PluginWorker`, as JSON. */
export const PLUGIN_WORKER_GLOBAL = '__TENUTO_PLUGIN_WORKER__';

export interface PluginWorker {
  /** The names of its flows. A workflow of any other type is the user's own. */
  flows: string[];
  /** Those that the bundle lacks, because they are refused. */
  refused: string[];
  /** For the user's own workflows, which record nothing. */
  config?: { wanted: Needs['config']; values: Recorded['config'] } | undefined;
}
