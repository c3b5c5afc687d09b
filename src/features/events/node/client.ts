import { nonEmptyText, safeWholeNumber } from '../../../util/validation/checks.js';
import { FieldReader, oneOrMore } from '../../../util/validation/field-reader.js';
import { readEvent } from '../read-event.js';
import type { EmitResult, EventInput, TenutoEvent } from '../types.js';
import { parseInstant } from '../../schedules/parse-time.js';
import { labelPatterns } from '../read-label-patterns.js';
import type { Backend } from '../../../platform/backend.js';
import { pruneExpired, pruneLog } from './prune-log.js';
import { readRetentionDays, setRetentionDays } from './retention.js';
import { acceptEvent } from './publish.js';
import { followLog, readLog } from './read-log.js';

type Labels = Record<string, string | readonly string[]>;

/** Patterns are those of triggers: `*` stands for any text, and a leading `!` negates. */
export interface EventQuery {
  /** Patterns for the event's name, such as `order.*`. Default: all. */
  event?: string | readonly string[];
  /** Labels that the event's resource must have. */
  match?: Labels;
  /** Labels that one of the related resources must have. Each item of a list must hold. */
  matchRelated?: Labels | readonly Labels[];
  /** Leaves out earlier events. Text is ISO 8601. */
  since?: Date | string;
}

export interface EventsClient {
  /** Returns when the event is stored, and with every trigger that wants it. */
  emit(event: EventInput): Promise<EmitResult>;
  /**
   * Newest first; 100 unless `limit` says otherwise.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.events.list({ event: 'order.*', limit: 10 });
   * ```
   */
  list(
    query?: EventQuery & {
      /** The most events to give. Default: 100. */
      limit?: number;
    },
  ): Promise<TenutoEvent[]>;
  /** Events as they come, from the moment of the call or from `since`. */
  tail(
    query?: EventQuery & {
      /** Ends the iteration. */
      signal?: AbortSignal;
    },
  ): AsyncIterable<TenutoEvent>;
  /** Deletes old events, by default those past retention, and says how many. */
  prune(options?: {
    /** Deletes what was stored before this time. Default: the start of the log's retention. */
    before?: Date | string;
  }): Promise<number>;
  /** For how many days the log keeps an event. It is one value for all processes. */
  retentionDays(): Promise<number>;
  /** Changes that value. From then on, `TENUTO_EVENT_RETENTION_DAYS` has no effect on this log. */
  setRetentionDays(days: number): Promise<void>;
}

function readQuery<T>(query: object, readRest: (fields: FieldReader) => T) {
  const fields = new FieldReader(query);
  const filter = {
    events: fields.optional('event', oneOrMore(nonEmptyText)) ?? [],
    match: fields.optional('match', labelPatterns) ?? {},
    matchRelated: fields.optional('matchRelated', oneOrMore(labelPatterns)) ?? [],
  };
  const read = { since: fields.optional('since', parseInstant), ...readRest(fields) };
  fields.finish('The query');
  return { ...read, filter };
}

export function createEventsClient(backend: Backend): EventsClient {
  return {
    emit: async (event) => acceptEvent(backend, readEvent(event)),
    async list(query = {}) {
      const read = readQuery(query, (fields) => ({ limit: fields.optional('limit', safeWholeNumber(1)) ?? 100 }));
      return readLog(backend.blobs, { ...read, since: read.since ?? 0 });
    },
    tail(query = {}) {
      const read = readQuery(query, (fields) => ({
        signal: fields.optional('signal', (value) => value as AbortSignal),
      }));
      return followLog(backend.blobs, { ...read, since: read.since ?? Date.now() });
    },
    prune: async ({ before } = {}) =>
      before === undefined ? pruneExpired(backend) : pruneLog(backend.blobs, parseInstant(before)),
    retentionDays: () => readRetentionDays(backend),
    setRetentionDays: (days) => setRetentionDays(backend.blobs, days),
  };
}
