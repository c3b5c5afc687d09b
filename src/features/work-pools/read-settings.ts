import { flag, text, wholeNumber, withoutUndefined } from '../../util/validation/fields.js';
import { readJobVariables } from './job-variables.js';
import { Problems } from '../../util/validation/problems.js';
import type { WorkPoolSettings, WorkQueueSettings } from './work-pool.js';

/** Only the settings that are given. A null limit is given: it removes the limit. */
function readSettings<T extends WorkPoolSettings | WorkQueueSettings>(
  subject: string,
  input: T,
  readOwn: (problems: Problems) => Partial<T>,
): T {
  const problems = new Problems();
  const settings = {
    ...readOwn(problems),
    paused: problems.field(input, 'paused', flag),
    concurrencyLimit:
      input.concurrencyLimit === null ? null : problems.field(input, 'concurrencyLimit', wholeNumber(0)),
  };
  problems.refuseUnknownKeys(input, Object.keys(settings));
  problems.throwIfAny(subject);
  return withoutUndefined(settings) as T;
}

export const readPoolSettings = (input: WorkPoolSettings): WorkPoolSettings =>
  readSettings('The work pool', input, (problems) => ({
    description: problems.field(input, 'description', text),
    jobVariables: problems.field(input, 'jobVariables', readJobVariables),
  }));

export const readQueueSettings = (input: WorkQueueSettings): WorkQueueSettings =>
  readSettings('The work queue', input, (problems) => ({
    priority: problems.field(input, 'priority', wholeNumber(1)),
  }));
