import type { Backend } from '../../src/platform/backend.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { AWAITING_SLOT } from '../../src/features/limits/run-protocol.js';
import { declaresLimits } from '../../src/core/definitions/limit-options.js';
import { defineRule, defineTransform } from '../../src/core/rules/rule.js';
import type { TaskRunRequest } from '../../src/core/runs/protocol.js';
import type { Services } from '../context.js';
import type { ActiveTask, TaskSetup } from '../task/active-task.js';
import { BatchSlotGroup, parkedSlots, placesOf, slotGroups, taskSlots } from './slot-state.js';
import type * as TaskSlots from './task-slots.js';

const RETRY_SECONDS = 1;

interface Connection {
  backend: Backend;
  slots: typeof TaskSlots;
}

/** Cached, so that a tag with no limit costs a task no await. */
const connected = new WeakMap<Services, Connection>();

async function connect(services: Services, { options }: TaskSetup): Promise<Connection | undefined> {
  if (!declaresLimits(options) && (await services.mayHaveLimits?.()) === false) return undefined;
  const [slots, backend] = await Promise.all([import('./task-slots.js'), services.backend()]);
  const connection = { backend, slots };
  connected.set(services, connection);
  return connection;
}

export const mayNeedSlots = ({ options, tags }: Pick<TaskSetup, 'options' | 'tags'>): boolean =>
  tags.length > 0 || declaresLimits(options);

/** Call it before a batch is timed: reading the limits would make its items look slow, and the next batches small. */
export async function prepareBatchSlots(setup: TaskSetup, runs: TaskRunRequest[], isFirstTry: boolean): Promise<void> {
  slotGroups.set(setup, new BatchSlotGroup(runs, isFirstTry));
  // A run that has a ticket does not need the limits, and its slot must not be idle while they are read.
  if (runs.every(({ progress }) => progress?.slot)) return;
  const services = setup.parent.services!;
  try {
    const known = connected.get(services) ?? (await connect(services, setup));
    if (setup.tags.length > 0) await known?.slots.readLimits(known.backend);
  } catch {
    // The rule meets the same fault, and reports it for each run.
  }
}

export const secureTaskConcurrencySlots = defineRule<ActiveTask>({
  name: 'SecureTaskConcurrencySlots',
  to: ['RUNNING'],
  before(transition) {
    const services = transition.run.context.services!;
    const known = connected.get(services);
    const securing = known
      ? known.slots.secure(transition, known.backend)
      : connect(services, transition.run.setup).then((made) => made?.slots.secure(transition, made.backend));
    return securing?.catch((error: unknown) => {
      if (error instanceof TenutoError) throw error;
      transition.run.log({ level: 'warn', args: ['%s', `Cannot ask for a concurrency slot: ${messageOf(error)}`] });
      transition.delay(RETRY_SECONDS, 'The limiter cannot be reached.');
    });
  },
  cleanup: ({ run }) => taskSlots.get(run)?.release(),
});

/** A transform, since slots must go back on forced transitions too, and when another rule has changed the transition. */
export const releaseTaskConcurrencySlots = defineTransform<ActiveTask>({
  name: 'ReleaseTaskConcurrencySlots',
  after({ run, validatedState }) {
    if (validatedState!.isRunning() || validatedState!.name === AWAITING_SLOT) return undefined;
    const slot = taskSlots.get(run);
    if (slot) return slot.release();
    return parkedSlots.has(run) ? releaseParked(run) : undefined;
  },
});

/** For a parked run that ended without claiming its ticket, as on a cache hit. */
async function releaseParked(run: ActiveTask): Promise<void> {
  const places = placesOf(run);
  parkedSlots.delete(run);
  const [{ abandonParked }, backend] = await Promise.all([import('./task-slots.js'), run.context.services!.backend()]);
  await abandonParked(backend, places);
}
