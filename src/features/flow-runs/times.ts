import type { StateRecord } from '../../core/states/record.js';
import { defaultStateName, FINAL_STATE_TYPES, type StateType } from '../../core/states/state.js';
import type { StateSummary, RunTiming } from './types.js';

export const optionalIsoTime = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();

export const isFinal = ({ type }: { type: StateType }): boolean => FINAL_STATE_TYPES.some((final) => final === type);

export function summarizeState({ type, name, message, time, scheduledTime }: StateRecord): StateSummary {
  return {
    type,
    name: name ?? defaultStateName(type),
    message,
    timestamp: optionalIsoTime(time)!,
    scheduledTime: optionalIsoTime(scheduledTime),
  };
}

export function timingOf(start: number | undefined, end: number | undefined): RunTiming {
  const durationSeconds =
    start === undefined || end === undefined ? undefined : Math.max(0, Math.round(end - start)) / 1000;
  return { startTime: optionalIsoTime(start), endTime: optionalIsoTime(end), durationSeconds };
}
