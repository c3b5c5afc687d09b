import { randomUUID } from 'node:crypto';
import { type Backlog, BACKLOG_LIMITS } from '../backlog-limits.js';
import { createEvent } from '../create-event.js';
import { BacklogFullError } from '../errors.js';
import type { CheckedEvent } from '../read-event.js';
import type { Router } from '../router.js';
import { stateEvent } from '../state-events.js';
import type { EmitResult, EventOrigin, StateChange, TenutoEvent } from '../types.js';
import type { Backend } from '../../../platform/backend.js';
import { TenutoError } from '../../../util/errors.js';
import { emitterOf } from './emitter.js';
import { markerKey } from './log-format.js';

/** For Tenuto's own events. Waits only for the automations that listen; the log is written in the background. */
export async function publishEvents(backend: Backend, events: TenutoEvent[]): Promise<void> {
  const emitter = emitterOf(backend);
  for (const event of events) emitter.log.add(event);
  await emitter.deliverWithRetry(events);
}

/** Like `publishEvents`. It is on the path of every run, so with nobody listening it gives no promise to wait for. */
export function publishStateChange(backend: Backend, run: EventOrigin, change: StateChange): Promise<void> | undefined {
  const emitter = emitterOf(backend);
  emitter.log.addChange(run, change);
  const send = () => emitter.deliverWithRetry([stateEvent(run, change)]);
  const sendIfWanted = (router: Router) => (router.mayWant(run, change) ? send() : undefined);
  const router = emitter.routes.peek();
  return router ? sendIfWanted(router) : emitter.routes.get().then(sendIfWanted, send);
}

/** For users' events. On return the event is on disk, and in the history of each automation that wants it. */
export async function acceptEvent(
  backend: Backend,
  checked: CheckedEvent,
  { run, defaultId, limit = BACKLOG_LIMITS.usual }: { run?: EventOrigin; defaultId?: string; limit?: Backlog } = {},
): Promise<EmitResult> {
  const emitter = emitterOf(backend);
  const { id = defaultId ?? randomUUID() } = checked;
  const marked = checked.id !== undefined;
  const accept = async (): Promise<EmitResult> => {
    if (marked && (await backend.blobs.get(markerKey(id)))) return { id, duplicate: true };
    const event = createEvent({ ...checked, id }, run);
    const { admitted, sent } = await emitter.send(event, limit);
    await admitted;
    await Promise.all([sent, emitter.log.commit(event, { marked })]);
    // Last, so that an emit that was cut short can be made again. Automations and readers drop what they have seen.
    if (marked) await backend.blobs.put(markerKey(id), '{"version":1}');
    return { id, duplicate: false };
  };
  if (!marked) return accept();
  const result = (emitter.accepting.get(id) ?? Promise.resolve()).then(accept, accept);
  emitter.accepting.set(id, result);
  return result.finally(() => {
    if (emitter.accepting.get(id) === result) emitter.accepting.delete(id);
  });
}

/** A `BacklogFullError` means that none was accepted: once the list is let in, it may use the reserve. */
export async function acceptEvents(backend: Backend, list: CheckedEvent[]): Promise<EmitResult[]> {
  await emitterOf(backend).checkRoom(list.map((checked) => createEvent({ ...checked, id: '' })));
  try {
    return await Promise.all(list.map((checked) => acceptEvent(backend, checked, { limit: BACKLOG_LIMITS.reserve })));
  } catch (cause) {
    if (!(cause instanceof BacklogFullError)) throw cause;
    throw new TenutoError("A trigger's backlog filled up while a list of events was being accepted.", { cause });
  }
}
