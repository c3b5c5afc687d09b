import { setTimeout as delay } from 'node:timers/promises';
import type { VersionType } from '../../src/features/deployments/spec.js';
import { messageOf } from '../../src/util/errors.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import type { RunningWorker } from '../flow-worker.js';
import type { FlowDescription } from './describe-flow.js';
import { type FlowProcess, startFlowProcess } from './flow-process.js';
import { checkOut, entrypointIn, revisionOf, type Source } from './source.js';

interface SourceService {
  id: string;
  source: Source;
  flowName: string;
  taskQueue: string;
  versionType?: VersionType | undefined;
  pollIntervalSeconds: number;
  /** Called once newer code is being served. */
  onUpdate(flow: FlowDescription): Promise<unknown>;
}

/**
 * Serves a flow from a source, in a child process since Node cannot load a module twice. New code takes over only
 * once it has loaded, so a bad commit or an unreachable repository leaves the old code serving.
 */
export async function serveSource(service: SourceService): Promise<RunningWorker> {
  const { id, source, flowName, taskQueue, versionType, pollIntervalSeconds } = service;
  const stopping = new AbortController();
  const { signal } = stopping;
  const children = new Set<FlowProcess>();
  let current: { child: FlowProcess; revision: string } | undefined;
  let lastWarning = '';

  async function update(): Promise<FlowDescription | undefined> {
    const revision = await revisionOf(source);
    if (revision === current?.revision) return undefined;
    const { directory, remove } = await checkOut(source);
    let child: FlowProcess;
    try {
      const entrypoint = entrypointIn(directory, source.entrypoint);
      child = await startFlowProcess({ entrypoint, flowName, versionType, secrets: [] }, { cwd: directory, signal });
    } catch (error) {
      await remove();
      throw error;
    }
    children.add(child);
    void child.ended.then((how) => {
      children.delete(child);
      if (current?.child === child && !signal.aborted) logWarning(`The process of ${id} ${how}. It is started again.`);
      if (current?.child === child) current = undefined;
      return remove();
    });
    current?.child.retire();
    current = { child, revision };
    await child.serve({ taskQueue, isPatient: true });
    return child.flow;
  }

  async function poll(): Promise<void> {
    while (!signal.aborted) {
      const pause = delay(Math.min(pollIntervalSeconds, 86_400) * 1000, undefined, { signal });
      await Promise.race([pause.catch(() => undefined), ...(current ? [current.child.ended] : [])]);
      try {
        const flow = signal.aborted ? undefined : await update();
        if (!flow) continue;
        await service.onUpdate(flow);
        writeLog({ level: 'info', args: ['%s', `Serving ${id} at version ${flow.version}.`] });
      } catch (error) {
        const warning = `New code for ${id} is not fully in use: ${messageOf(error)}`;
        if (warning !== lastWarning && !signal.aborted) {
          lastWarning = warning;
          logWarning(warning);
        }
      }
    }
  }

  await update();
  const ended = poll().then(async () => void (await Promise.all([...children].map((child) => child.stop()))));
  const stop = (): Promise<void> => {
    stopping.abort();
    return ended;
  };
  return { ended, stop };
}
