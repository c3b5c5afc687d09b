import { SUBSCRIBER } from '../routes.js';
import { randomUUID } from 'node:crypto';
import { createEvent } from '../create-event.js';
import type { CheckedEvent } from '../read-event.js';
import type { Router } from '../router.js';
import { stateEvent } from '../state-events.js';
import type { EmitResult, EventOrigin, StateChange, TenutoEvent } from '../types.js';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { callWithRetry } from '../../../platform/connection/call-with-retry.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { markerKey } from './log-format.js';
import { LogWriter, warnOfEvents } from './log-writer.js';
import { Outbox } from './outbox.js';
import { readRoutes, RouteCache } from './route-cache.js';

/** What one process needs in order to emit: no event passes through anything that all processes share. */
class Emitter {
  readonly log: LogWriter;
  readonly routes: RouteCache;
  /** The events with a user's id that are being accepted, by that id. */
  readonly accepting = new Map<string, Promise<unknown>>();
  private readonly outbox: Outbox;
  private isClosed = false;

  constructor(backend: Backend) {
    this.log = new LogWriter(backend.blobs);
    this.routes = new RouteCache(() => readRoutes(backend));
    this.outbox = new Outbox((id, events) => entityClient(backend, SUBSCRIBER, id).send('receive', events));
  }

  async deliver(events: TenutoEvent[]): Promise<void> {
    const router = this.routes.peek() ?? (await this.routes.get());
    const sent = events.flatMap((event) => [...router.route(event)].map((id) => this.outbox.send(id, event)));
    await Promise.all(new Set(sent));
  }

  /** For events that nobody would send again. Outlasts a restart of the server, and never fails the run. */
  async deliverWithRetry(events: TenutoEvent[]): Promise<void> {
    const isOpen = (): boolean => !this.isClosed;
    try {
      await callWithRetry(() => this.deliver(events), isOpen);
    } catch (error) {
      warnOfEvents(`give ${events[0]?.event} to the triggers that wait for it`, error);
    }
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.log.close();
  }
}

const emitterOf = backendService((backend) => new Emitter(backend));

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
  { run, defaultId }: { run?: EventOrigin; defaultId?: string } = {},
): Promise<EmitResult> {
  const emitter = emitterOf(backend);
  const { id = defaultId ?? randomUUID() } = checked;
  const marked = checked.id !== undefined;
  const accept = async (): Promise<EmitResult> => {
    if (marked && (await backend.blobs.get(markerKey(id)))) return { id, duplicate: true };
    const event = createEvent({ ...checked, id }, run);
    await Promise.all([emitter.deliver([event]), emitter.log.commit(event, { marked })]);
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
