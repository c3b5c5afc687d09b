import type { AssetRecord } from '../../src/features/assets/rows.js';
import type { Materialization } from '../../src/features/assets/types.js';
import type { LogSource } from '../../src/core/runs/sinks.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { logSourceOf, type Services } from '../context.js';
import { eventContextOf } from '../events/emit.js';
import type { ActiveTask } from '../task/active-task.js';
import { type AssetWrite, stagings } from '../transactions/staging.js';
import { declaredAssetsOf, keysOf, type RunAssets, upstreamAssetsOf } from './run-assets.js';
import { truncate } from '../../src/util/well-formed.js';

const MAX_MESSAGE_LENGTH = 1000;

let recorder: Promise<typeof import('../../src/features/assets/node/recorder.js')> | undefined;

function recordOf(run: ActiveTask, { made, needed, metadata }: RunAssets): AssetRecord {
  const { flowRun, deployment } = run.context;
  const state = run.state!;
  const time = new Date().toISOString();
  const upstream = [...new Set([...keysOf(needed), ...upstreamAssetsOf(run)])].sort();
  const materializations = made.map(({ key }): Materialization => ({
    key,
    status: state.isCompleted() ? 'succeeded' : 'failed',
    time,
    message: state.message && truncate(state.message, MAX_MESSAGE_LENGTH),
    metadata: metadata.get(key) ?? {},
    upstream: upstream.filter((other) => other !== key),
    by: run.setup.options.by,
    taskRun: { id: run.id, name: run.name, task: run.taskName },
    flowRun: flowRun && { id: flowRun.id, name: flowRun.name, flow: flowRun.flowName, deployment: deployment?.name },
  }));
  return { time, described: [...needed, ...made], materializations };
}

/**
 * Records the assets of a run that has its final state, and gives `undefined` if it has none. The run must not be
 * reported as ended before the promise resolves, or a lost worker would lose the record of a finished task.
 */
export function recordAssets(run: ActiveTask): Promise<void> | undefined {
  const assets = declaredAssetsOf(run);
  return assets && writeRecord(run, assets);
}

async function writeRecord(run: ActiveTask, assets: RunAssets): Promise<void> {
  const state = run.state!;
  // A cache hit made nothing, and a cancelled run neither made nor failed to make anything.
  if (state.isCancelled() || (state.isCompleted() && (state.name === 'Cached' || run.runCount === 0))) return;
  const referenced = state.isCompleted() ? keysOf(assets.needed) : [];
  const write = { record: recordOf(run, assets), referenced, origin: eventContextOf(run.context) };
  const staging = state.isCompleted() && stagings.get(run);
  if (staging) staging.deferred.assets = write;
  else await storeAssetRecord(run.context.services!, run.id, write, logSourceOf(run.context));
}

/** Never rejects. */
export async function storeAssetRecord(
  services: Services,
  taskRunId: string,
  { record, referenced, origin }: AssetWrite,
  source: LogSource,
): Promise<void> {
  try {
    recorder ??= import('../../src/features/assets/node/recorder.js');
    const { assetEvents, recordWithEvents } = await recorder;
    const events = assetEvents(record, referenced, taskRunId, origin);
    await recordWithEvents(await services.backend(), record, events);
  } catch (err) {
    // The work is done, and failing the run would have it done again.
    writeLog(
      { level: 'error', args: [{ err }, `The assets of this run are not on record yet: ${messageOf(err)}`] },
      source,
    );
  }
}
