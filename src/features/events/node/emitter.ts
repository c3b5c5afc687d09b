import pLimit from 'p-limit';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { callWithRetry } from '../../../platform/connection/call-with-retry.js';
import { countDropped } from '../../../platform/dropped.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { BufferedWriter } from '../../../platform/storage/buffered-writer.js';
import { StorageError } from '../../../platform/storage/errors.js';
import { findCause } from '../../../util/find-cause.js';
import { type Backlog, BACKLOG_LIMITS, checkBacklog, MIB } from '../backlog-limits.js';
import { BacklogFullError } from '../errors.js';
import type { Router } from '../router.js';
import { SUBSCRIBER } from '../routes.js';
import type { TenutoEvent } from '../types.js';
import { estimateBacklog } from './backlog.js';
import { LogWriter, warnOfEvents } from './log-writer.js';
import { MissedEvents, TRIGGER_EVENTS } from './missed-events.js';
import { type Delivery, Outbox } from './outbox.js';
import { readRoutes } from './read-routes.js';
import { RouteCache } from './route-cache.js';
import { signalledOf } from './signalled.js';

/** One event may be for thousands of automations. */
const REQUESTS_AT_ONCE = 32;

/** What one process needs in order to emit: no event passes through anything that all processes share. */
class Emitter {
  readonly log: LogWriter;
  readonly routes: RouteCache;
  /** The events with a user's id that are being accepted, by that id. */
  readonly accepting = new Map<string, Promise<unknown>>();
  private readonly requests = pLimit(REQUESTS_AT_ONCE);
  private readonly outbox: Outbox;
  private readonly missed = new MissedEvents();
  /** Tenuto's own events that wait for the blob store, which large signals and pages of routes need. */
  private readonly held: BufferedWriter<string[]>;
  private isClosed = false;

  constructor(private readonly backend: Backend) {
    this.log = new LogWriter(backend);
    this.routes = new RouteCache(() => readRoutes(backend));
    this.outbox = new Outbox({
      backlogOf: (id, bytes) => this.requests(() => estimateBacklog(backend, id, bytes)),
      signal: async (id, events) => {
        await this.requests(() => entityClient(backend, SUBSCRIBER, id).send('receive', events));
        signalledOf(backend).add(id);
      },
    });
    const put = (_key: string, data: unknown) => this.deliverOrReport(JSON.parse(data as string) as TenutoEvent[]);
    this.held = new BufferedWriter<string[]>(
      { put },
      {
        noun: TRIGGER_EVENTS,
        maxSize: MIB,
        createContent: () => [],
        toBlob: (events) => ({ key: '', data: `[${events.join()}]` }),
      },
    );
  }

  /** To every automation that wants the event, or to none. */
  async send(event: TenutoEvent, limit: Backlog): Promise<Delivery> {
    const router = await this.router();
    return this.outbox.send(event, router.route(event), limit);
  }

  /** Throws if an automation that wants one of the events is full. */
  async checkRoom(events: TenutoEvent[]): Promise<void> {
    const router = await this.router();
    const bytes = Buffer.byteLength(JSON.stringify(events));
    const automations = new Set(events.flatMap((event) => [...router.route(event)]));
    await this.requests.map(automations, async (id) => {
      checkBacklog(id, await estimateBacklog(this.backend, id, bytes), BACKLOG_LIMITS.usual);
    });
  }

  /** For events that nobody would send again. Outlasts a restart of the server or the store, and never fails the run. */
  async deliverWithRetry(events: TenutoEvent[]): Promise<void> {
    try {
      await this.deliverOrReport(events);
    } catch {
      for (const text of events.map((event) => JSON.stringify(event))) {
        this.held.add((texts) => texts.push(text), { size: text.length });
      }
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([this.log.close(), this.held.flush({ isFinal: true })]);
    this.missed.close();
  }

  private router(): Router | Promise<Router> {
    return this.routes.peek() ?? this.routes.get();
  }

  /** Throws only if the blob store fails. */
  private async deliverOrReport(events: TenutoEvent[]): Promise<void> {
    const isOpen = (): boolean => !this.isClosed;
    try {
      await callWithRetry(() => this.deliverToEach(events), isOpen);
    } catch (error) {
      const storeFailure = findCause(error, StorageError);
      if (storeFailure) throw storeFailure;
      countDropped(TRIGGER_EVENTS, events.length);
      warnOfEvents(`give ${events[0]?.event} to the triggers that wait for it`, error);
    }
  }

  /** An automation that is full misses the event, and the others get it. */
  async deliverToEach(events: TenutoEvent[]): Promise<void> {
    const router = await this.router();
    const deliver = (event: TenutoEvent, id: string) =>
      this.outbox.send(event, [id], BACKLOG_LIMITS.reserve).sent.catch((error: unknown) => {
        if (!(error instanceof BacklogFullError)) throw error;
        this.missed.add(id);
      });
    await Promise.all(events.flatMap((event) => [...router.route(event)].map((id) => deliver(event, id))));
  }
}

export const emitterOf = backendService((backend) => new Emitter(backend));
