import type { WhenFull } from '../../core/definitions/limit-options.js';
import type { DeclaredLimitRef, DeclaredNumbers } from './declared.js';

/** Each kind of limit has names of its own, so the tag `db` and the global limit `db` are two limits. */
export type LimitKind = 'global' | 'tag' | 'label' | 'deployment' | 'work-pool' | 'work-queue';

export interface LimitRef {
  /** What it limits. Each kind has names of its own. */
  kind: LimitKind;
  /** The global limit's name, or the tag, label, deployment, pool or queue. */
  name: string;
}

/** The limits that a flow run needs a slot on, beyond those on its labels. One that does not exist does not limit. */
export interface RunSlots {
  /** With `whenFull: 'cancel'`, the run is cancelled rather than kept waiting for that limit. */
  limits: (LimitRef & { whenFull?: 'cancel' })[];
  /** Waiters with a lower number go first. The default is 0. */
  priority?: number;
}

/** A limit's kind and name in one string. The kind keeps it from clashing with a property of every object. */
export type LimitKey = `${LimitKind}:${string}`;

export const limitKey = ({ kind, name }: LimitRef): LimitKey => `${kind}:${name}`;

export function limitRef(key: LimitKey): LimitRef {
  const colon = key.indexOf(':');
  return { kind: key.slice(0, colon) as LimitKind, name: key.slice(colon + 1) };
}

/** What can be set on a global limit. */
export interface LimitSettings {
  /** How many slots there are. */
  limit: number;
  /** How fast the slots that `rateLimit` takes come back. 0 for a limit that is no rate limit. */
  slotDecayPerSecond: number;
  /** An inactive limit lets everything through. */
  active: boolean;
}

/** A task run, flow run or process that holds slots or waits for them. */
export interface SlotUser {
  /** Names the run or process, for people. */
  name: string;
  /** The flow run that it is part of, if any. */
  flowRunId?: string;
  /** How many slots it holds or wants. */
  occupy: number;
  /** When it took the slots, or began to wait (ISO 8601). */
  since: string;
}

/** A limit's settings, and who uses it now. */
export interface LimitInfo extends LimitRef, LimitSettings {
  /** Slots that are held, plus those that are spent and have not yet decayed. */
  activeSlots: number;
  /** Those that have slots now. */
  holders: SlotUser[];
  /** In the order in which they will be served. A list of limits gives only `waiterCount`. */
  waiters: SlotUser[];
  /** How many requests wait for slots. */
  waiterCount: number;
  /** When the limit was made, in ISO 8601. */
  created: string;
  /** When its settings were last saved, in ISO 8601. */
  updated: string;
}

/** A deployment's `concurrency`. */
export type DeploymentConcurrency = {
  /** Runs at once, for each key. */
  limit: number;
  /** A template over the run's parameters, such as `{tenant}`. Default: all runs share one key. */
  key?: string;
  /** Runs at once over all keys, which are then served in turn. Default: no limit. */
  total?: number;
  /** What becomes of a new run whose key is full. Default: `enqueue`. */
  whenFull?: WhenFull;
};

/** A deployment's `rateLimit`. */
export type DeploymentRateLimit = {
  /** Starts in any period, for each key. */
  limit: number;
  /** The length of the period. */
  perSeconds: number;
  /** A template over the run's parameters, such as `{tenant}`. Default: all runs share one key. */
  key?: string;
};

/** One key of a declared limit, while it is in use. */
export interface LimitKeyInfo {
  /** Empty for a limit with no `key`. One of over 200 bytes is cut, and ends in a hash. */
  key: string;
  /** Runs that hold a slot. For a rate limit: the starts in the last period, and those that are booked. */
  activeSlots: number;
  /** Those that have slots now. */
  holders: SlotUser[];
  /** In the order in which they will be served. */
  waiters: SlotUser[];
  /** How many runs wait, listed or not. */
  waiterCount: number;
}

/** A limit that a task, flow or deployment declares, and who uses it now. */
export interface DeclaredLimitInfo extends DeclaredLimitRef, DeclaredNumbers {
  /** Over all keys. */
  activeSlots: number;
  /** Over all keys. */
  waiterCount: number;
  /** How many keys are in use, listed or not. */
  keyCount: number;
  /** The busiest first. At most 1,000 keys are listed, and 4,000 runs in all. A list of limits has none. */
  keys: LimitKeyInfo[];
}
