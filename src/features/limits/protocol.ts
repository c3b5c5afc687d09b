import { entityType } from '../../core/entities/entity-type.js';
import type { Declaration, DeclaredAsk, DeclaredId } from './declared.js';
import type { DeclaredLimitInfo, LimitInfo, LimitKey, LimitKind, LimitSettings } from './types.js';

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
  /** These three are for a declared limit, and `keys` is then empty. */
  key?: string;
  declared?: Declaration;
  whenFull?: DeclaredAsk['whenFull'];
}

/** `replaced` also reaches a holder, which keeps its slot until it has ended. */
type RefusalReason = 'missing' | 'no-decay' | 'zero' | 'too-many' | 'full' | 'deadlock' | 'replaced';

export interface SlotRefusal {
  type: 'refused';
  reason: RefusalReason;
  key: LimitKey | DeclaredId;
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
  /** Holders that have ended, each with the waiter that took its slots over, in order. */
  handovers?: [from: string, to: string][];
  /** One waiter from each group of like tickets, to ask how many of that group are next in line. */
  askNext?: string[];
  /** Holders that pass to their flow run, which keeps them while it waits for another limiter. */
  keep?: string[];
}

/** For this long after a process sent `askNext`, it may hand slots over as the answer allows. */
export const HANDOVER_MS = 1000;

export interface SyncAnswer {
  /** Changes when the session has lapsed, and with it every ticket from before. A replay may change it too. */
  epoch: string;
  /** The updates for this session. `news` is the stored name. */
  news: SlotUpdates;
  /** In the order of `relay`. A grant that is lost on the way lapses unclaimed. */
  relayed?: SlotUpdates[];
  /** In the order of `askNext`: the last waiter that may take over a slot of its group. */
  lastInLine?: (string | null)[];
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

/** What every limiter does. */
export interface TicketApi {
  operations: {
    sync(input: Sync): SyncAnswer;
    release(ids: string[]): void;
    /** Releases those of the tickets that no process has claimed. */
    abandon(ids: string[]): void;
  };
  reads: {
    /** Those of the tickets that neither hold nor wait. */
    unknown(ids: string[]): string[];
  };
}

export const LIMITER = entityType<{
  operations: TicketApi['operations'] & {
    save(input: LimitChange): LimitInfo;
    remove(key: LimitKey): void;
    reset(key: LimitKey): LimitInfo;
  };
  reads: TicketApi['reads'] & {
    inspect(input: { key: LimitKey; now: number }): LimitInfo;
    list(input: { kind: LimitKind; now: number }): LimitInfo[];
  };
  /** Each limit's size, or `null` for an inactive one. `limits` is `null` when there are too many to list. */
  summary: { limits: Record<LimitKey, number | null> | null };
}>('tenuto-limiter');

export interface DeclaredQuery {
  now: number;
  /** The one key to list, or `false` to list none. */
  key?: string | false | undefined;
}

/** A workflow type of its own keeps it from workers of 0.1.0, which would let everything through. */
export const DECLARED_LIMITER = entityType<{
  operations: TicketApi['operations'];
  reads: TicketApi['reads'] & { inspect(input: DeclaredQuery): DeclaredLimitInfo | null };
  /** Its workflow's id may be cut short. */
  summary: { id: DeclaredId | undefined };
}>('tenuto-declared-limit');

/** A process receives updates by polling a task queue of its own for this activity, whose argument is the `SlotUpdates`. */
export const SLOT_UPDATES_ACTIVITY = 'tenuto-slot-news';
export const slotUpdatesQueue = (session: SessionId): string => `tenuto-slots-${session}`;

export interface LimiterActivities {
  checkFlowRuns(checks: FlowCheck[]): Promise<FlowHealth[]>;
}

export const flowSession = (flowRunId: string): SessionId => `flow:${flowRunId}`;
export const flowRunOf = (session: SessionId): string | undefined =>
  session.startsWith('flow:') ? session.slice('flow:'.length) : undefined;
