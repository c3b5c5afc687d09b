import { parkIfLoading } from '../../src/platform/flow-file-loading.js';
import { UsageError } from '../../src/util/errors.js';
import { BacklogFullError } from '../../src/features/events/errors.js';
import type { EmitOutcome, EmitRequest } from '../../src/features/events/run-protocol.js';
import { changeTo } from '../../src/features/events/state-change.js';
import type { EmitResult, EventOrigin } from '../../src/features/events/types.js';
import type { State } from '../../src/core/states/state.js';
import { decodeValue } from '../../src/core/values/decode.js';
import type { NodeContext, Services } from '../context.js';
import type { ActiveTask, TaskFeature, TaskSetup } from '../task/active-task.js';

// Scripts load this module too, so what needs Temporal's client is loaded on first use.
let loading: ReturnType<typeof load> | undefined;
const load = () =>
  Promise.all([import('../../src/features/events/read-event.js'), import('../../src/features/events/node/publish.js')]);

/** The run that an event from this code comes from. */
export function eventContextOf({ origin, taskRun }: NodeContext): EventOrigin {
  if (!taskRun) return origin ?? {};
  const { id, name, taskName, tags } = taskRun;
  return { ...origin, taskRun: { id, name, taskName }, tags: [...(origin?.tags ?? []), ...tags] };
}

async function emit(services: Services, input: unknown, options: { run: EventOrigin; defaultId?: string }) {
  loading ??= load();
  const [{ readEvent }, { acceptEvent }] = await loading;
  const event = readEvent(input);
  return acceptEvent(await services.backend(), event, options);
}

/** `emitEvent` in Node. A task's attempt waits for the events that it did not await. */
export function emitFromNode(context: NodeContext, services: Services, input: unknown): Promise<EmitResult> {
  if (context.sketch) return context.sketch.skip().then(() => ({ id: '', duplicate: false }));
  const parked = context.flowRun || context.run ? undefined : parkIfLoading();
  if (parked) return parked;
  const emitted = emit(context.services ?? services, input, { run: eventContextOf(context) });
  context.run?.awaitBeforeEnd(emitted.catch((err: Error) => context.run!.log({ level: 'error', args: [err.message] })));
  return emitted;
}

export function emitForFlow({ run, events }: EmitRequest, services: Services): Promise<EmitOutcome[]> {
  const mark = run.flowRun?.scheduledTime?.toString(36);
  return Promise.all(
    events.map(({ input, defaultId }) =>
      emit(services, decodeValue(input), { run, defaultId: `${defaultId}.${mark}` }).catch((error: unknown) => {
        if (error instanceof BacklogFullError) return { refusal: error.message, isBacklogFull: true as const };
        if (error instanceof UsageError) return { refusal: error.message };
        throw error;
      }),
    ),
  );
}

/** What the state-change events of one call or map have in common. */
const sharedOrigins = new WeakMap<TaskSetup, EventOrigin>();

function publishTaskState(run: ActiveTask, state: State, previous: State | undefined): void {
  const { setup, id, name, taskName } = run;
  const publish = setup.parent.services?.publishStateChange;
  if (!publish || run.stopped?.givesBack) return;
  if (!sharedOrigins.has(setup)) sharedOrigins.set(setup, { ...eventContextOf(run.context), taskRun: undefined });
  const change = changeTo(state, previous?.type, run.runCount);
  change.taskRun = { id, name, taskName };
  const sent = publish(sharedOrigins.get(setup)!, change);
  if (sent) run.awaitBeforeEnd(sent);
}

export const eventsFeature: TaskFeature = { onStateChange: publishTaskState };
