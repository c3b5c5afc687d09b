import { entityType } from '../../core/entities/entity-type.js';
import type { LimitInfo, LimitKey, LimitKind, LimitSettings } from './types.js';

/** The owner of tickets: a process, which renews its lease, or a flow run, which the limiter checks on. */
export type SessionId = `process:${string}` | `flow:${string}`;

/** A request for slots on all of `keys` at once. Asking again with the same id is harmless. */
export interface SlotRequest {
  id: string;
  keys: LimitKey[];
  occupy: number;
  /** Who asks, as `inspect` shows it. */
  name: string;
  flowRunId?: string;
  /** The slots are never released, and come back by decay. */
  spend?: boolean;
  /** With `spend`: it takes a grant ahead of time, if that is due no later than this after its arrival. */
  maxWaitMs?: number;
  /** A missing limit is a refusal. */
  strict?: boolean;
  /** Limits that the request refuses to wait for. */
  unlessFull?: LimitKey[];
  priority?: number;
  /** Tickets that will not be released until this one has been served. */
  inside?: string[];
  /** If it must wait, the ticket passes to the flow run, which is woken in its turn. */
  park?: boolean;
  /** When it first arrived, if it lost its place with a lease. */
  since?: number;
}

type RefusalReason = 'missing' | 'no-decay' | 'zero' | 'too-many' | 'full' | 'deadlock';

export interface SlotRefusal {
  type: 'refused';
  reason: RefusalReason;
  key: LimitKey;
  limit?: number;
}

export interface Grant {
  type: 'granted';
  at: number;
  /** False when nothing is left to release: no limit applied, or the slots were spent. */
  held: boolean;
  missing?: LimitKey[];
  /** Set in a grant ahead of time: the slots may be used this long after `at`. */
  waitMs?: number;
}

export type SlotDecision = Grant | SlotRefusal | { type: 'waiting'; since: number } | { type: 'lost' };

/** Decisions by ticket id. */
export type SlotUpdates = Record<string, SlotDecision>;

/** A session's batch of releases and requests. It also renews the session's lease. */
export interface Sync {
  session: SessionId;
  leaseMs: number;
  release?: string[];
  request?: SlotRequest[];
  /** Asks for the decision on every ticket that no longer waits, in case an update was lost. */
  recap?: boolean;
  /** Flow runs that the session is about to report to. It passes on their new grants, which is faster than a signal. */
  relay?: string[];
}

export interface SyncAnswer {
  /** Changes when the session has lapsed, and with it every ticket from before. A replay may change it too. */
  epoch: string;
  /** The updates for this session. `news` is the stored name. */
  news: SlotUpdates;
  /** In the order of `relay`. A grant that is lost on the way lapses unclaimed. */
  relayed?: SlotUpdates[];
}

export interface FlowCheck {
  flowRunId: string;
  patienceMs: number;
  /** Whether a worker must answer for the run. Otherwise it need only be `open`. */
  needsWorker: boolean;
}

/** What a check on a flow run found. `tickets` are those it still knows of, if it listed them. */
export type FlowHealth = { type: 'alive'; tickets?: string[] } | { type: 'open' | 'silent' | 'ended' };

export interface LimitChange extends Partial<LimitSettings> {
  key: LimitKey;
  /** Whether the limit must be new, or must be there already. */
  expect?: 'absent' | 'present';
}

export const LIMITER = entityType<{
  operations: {
    sync(input: Sync): SyncAnswer;
    release(ids: string[]): void;
    /** Releases those of the tickets that no process has claimed. */
    abandon(ids: string[]): void;
    save(input: LimitChange): LimitInfo;
    remove(key: LimitKey): void;
    reset(key: LimitKey): LimitInfo;
  };
  reads: {
    /** Those of the tickets that neither hold nor wait. */
    unknown(ids: string[]): string[];
    inspect(input: { key: LimitKey; now: number }): LimitInfo;
    list(input: { kind: LimitKind; now: number }): LimitInfo[];
  };
  /** Each limit's size, or `null` for an inactive one. `limits` is `null` when there are too many to list. */
  summary: { limits: Record<LimitKey, number | null> | null };
}>('tenuto-limiter');

/** A process receives updates by polling a task queue of its own for this activity, whose argument is the `SlotUpdates`. */
export const SLOT_UPDATES_ACTIVITY = 'tenuto-slot-news';
export const slotUpdatesQueue = (session: SessionId): string => `tenuto-slots-${session}`;

export interface LimiterActivities {
  checkFlowRuns(checks: FlowCheck[]): Promise<FlowHealth[]>;
}

export const flowSession = (flowRunId: string): SessionId => `flow:${flowRunId}`;
export const flowRunOf = (session: SessionId): string | undefined =>
  session.startsWith('flow:') ? session.slice('flow:'.length) : undefined;
