import type { JsonObject } from '../../util/json.js';
import { defaultStateName, State, type StateType } from './state.js';
import { truncate } from '../../util/well-formed.js';

/** A state as JSON, without its data. Times are milliseconds since the epoch. */
export type StateRecord = {
  type: StateType;
  /** Left out when it is the type's own. */
  name?: string;
  message?: string;
  time: number;
  scheduledTime?: number;
  details?: JsonObject;
};

// Records go into memos and histories, which have size limits. The error in the state's data stays whole.
const MAX_MESSAGE_LENGTH = 4000;

export function toStateRecord(state: State): StateRecord {
  const record: StateRecord = { type: state.type, time: state.time };
  if (state.name !== defaultStateName(state.type)) record.name = state.name;
  if (state.message !== undefined) record.message = truncate(String(state.message), MAX_MESSAGE_LENGTH);
  if (state.scheduledTime) record.scheduledTime = state.scheduledTime.getTime();
  if (state.details) record.details = state.details;
  return record;
}

export function fromStateRecord<T = unknown>(record: StateRecord, data?: unknown): State<T> {
  const { type, name, message, time, details } = record;
  const scheduledTime = record.scheduledTime === undefined ? undefined : new Date(record.scheduledTime);
  return new State(type, { name, message, time, details, scheduledTime, data });
}
