import type { AssetRecord } from '../../src/features/assets/rows.js';
import type { Materialization } from '../../src/features/assets/types.js';
import { messageOf } from '../../src/util/errors.js';
import { eventContextOf } from '../events/emit.js';
import type { TaskRun } from '../task/task-run.js';
import { keysOf } from './run-assets.js';

const MAX_MESSAGE_LENGTH = 1000;

let recorder: Promise<typeof import('../../src/features/assets/node/recorder.js')> | undefined;

function recordOf(run: TaskRun): AssetRecord {
  const { made, needed, metadata } = run.assets!;
  const { flowRun, deployment } = run.context;
  const state = run.state!;
  const time = new Date().toISOString();
  const upstream = [...new Set([...keysOf(needed), ...(run.upstreamAssets ?? [])])].sort();
  const materializations = made.map(({ key }): Materialization => ({
    key,
    status: state.isCompleted() ? 'succeeded' : 'failed',
    time,
    message: state.message?.slice(0, MAX_MESSAGE_LENGTH),
    metadata: metadata.get(key) ?? {},
    upstream: upstream.filter((other) => other !== key),
    taskRun: { id: run.id, name: run.name, task: run.taskName },
    flowRun: flowRun && { id: flowRun.id, name: flowRun.name, flow: flowRun.flowName, deployment: deployment?.name },
  }));
  return { time, described: [...needed, ...made], materializations };
}

/**
 * Sees each task run with assets come to its final state, wherever it runs: alone, in a batch, or inside another task.
 * The run must not be reported as ended before the promise settles, or a lost worker could take its record along.
 */
export async function recordAssets(run: TaskRun): Promise<void> {
  const state = run.state!;
  // A cache hit made nothing, and a cancelled run neither made nor failed to make anything.
  if (state.isCancelled() || (state.isCompleted() && (state.name === 'Cached' || run.runCount === 0))) return;
  const record = recordOf(run);
  try {
    const { assetEvents, recordWithEvents } = await (recorder ??= import('../../src/features/assets/node/recorder.js'));
    const referenced = state.isCompleted() ? keysOf(run.assets!.needed) : [];
    const events = assetEvents(record, referenced, run.id, eventContextOf(run.context));
    await recordWithEvents(await run.context.services!.backend(), record, events);
  } catch (err) {
    // The work is done, and failing the run would have it done again.
    run.log({ level: 'error', args: [{ err }, `The assets of this run could not be recorded: ${messageOf(err)}`] });
  }
}
