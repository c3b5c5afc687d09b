import { fromStateRecord, toStateRecord } from '../states/record.js';
import { State } from '../states/state.js';
import { decodeValue } from '../values/decode.js';
import { encodeValue } from '../values/encode.js';
import { valueFormat } from '../values/format.js';
import type { RunReport } from './protocol.js';

/** Throws when a completed run's data cannot travel. What a failed run holds is described instead. */
export function toReport(state: State, owner = 'A result', task?: string): RunReport {
  const report: RunReport = {};
  const isCompleted = state.isCompleted();
  if (!isCompleted || state.name !== 'Completed' || state.message !== undefined) report.state = toStateRecord(state);
  if (state.data === undefined) return report;
  report.data = encodeValue(state.data, { owner, root: 'result', lenient: !isCompleted, isResult: true, task });
  return report;
}

/** A task has done its work by now, so an object of a class that is not registered travels as data. */
export const toTaskReport = (state: State, task: string): RunReport =>
  toReport(state, `The result of task "${task}"`, task);

export function fromReport(report: RunReport): State {
  const data = decodeValue(report.data);
  // A worker of 0.1.0 throws a FailedRunError for any such value, and may replay this run.
  if (valueFormat.isOfFirstRelease && report.state?.details?.isThrown) {
    return fromStateRecord({ ...report.state, details: undefined }, data);
  }
  if (report.state) return fromStateRecord(report.state, data);
  return new State('COMPLETED', { data, time: report.start && report.start + Math.round(report.ms ?? 0) });
}

export const isCompletedReport = ({ state }: RunReport): boolean => !state || state.type === 'COMPLETED';
