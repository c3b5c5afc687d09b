import type { Backend } from '../../src/platform/backend.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { AWAITING_SLOT } from '../../src/features/limits/run-protocol.js';
import { defineRule, defineTransform } from '../../src/core/rules/rule.js';
import type { Services } from '../context.js';
import type { TaskRun } from '../task/task-run.js';
import type * as TaskSlots from './task-slots.js';

const RETRY_SECONDS = 1;

interface Connection {
  backend: Backend;
  slots: typeof TaskSlots;
}

/** Kept, so that a tag with no limit costs a task no await. */
const connected = new WeakMap<Services, Connection>();

async function connect(services: Services): Promise<Connection | undefined> {
  if ((await services.mayHaveLimits?.()) === false) return undefined;
  const [slots, backend] = await Promise.all([import('./task-slots.js'), services.backend()]);
  return connected.set(services, { backend, slots }).get(services);
}

/** Called before a batch is timed: the reading would make its items look slow, and the next batches small. */
export async function readLimitsAhead(services: Services): Promise<void> {
  try {
    const known = connected.get(services) ?? (await connect(services));
    await known?.slots.readLimits(known.backend);
  } catch {
    // The rule meets the same fault, and reports it for each run.
  }
}

export const secureTaskConcurrencySlots = defineRule<TaskRun>({
  name: 'SecureTaskConcurrencySlots',
  to: ['RUNNING'],
  before(transition) {
    const services = transition.run.context.services!;
    const known = connected.get(services);
    const securing = known
      ? known.slots.secure(transition, known.backend)
      : connect(services).then((made) => made?.slots.secure(transition, made.backend));
    return securing?.catch((error: unknown) => {
      if (error instanceof TenutoError) throw error;
      transition.run.log({ level: 'warn', args: ['%s', `Cannot ask for a concurrency slot: ${messageOf(error)}`] });
      transition.delay(RETRY_SECONDS, 'The limiter cannot be reached.');
    });
  },
  cleanup: ({ run }) => run.slot?.release(),
});

/** A transform, since slots must go back on forced transitions too, and when another rule has had its way. */
export const releaseTaskConcurrencySlots = defineTransform<TaskRun>({
  name: 'ReleaseTaskConcurrencySlots',
  after({ run, validatedState }) {
    if (validatedState!.isRunning() || validatedState!.name === AWAITING_SLOT) return undefined;
    return run.slot ? run.slot.release() : run.parked && releaseParked(run);
  },
});

/** For a run that was woken, and then ended without asking: its result has come into the cache meanwhile, say. */
async function releaseParked(run: TaskRun): Promise<void> {
  const { id } = run.parked!;
  run.parked = undefined;
  const [{ abandonParked }, backend] = await Promise.all([import('./task-slots.js'), run.context.services!.backend()]);
  await abandonParked(backend, id);
}
