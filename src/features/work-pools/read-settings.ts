import { flag, safeWholeNumber, text } from '../../util/validation/checks.js';
import { FieldReader, withoutUndefined } from '../../util/validation/field-reader.js';
import { readJobVariables } from './job-variables.js';
import type { WorkPoolSettings, WorkQueueSettings } from './work-pool.js';

/** Only the settings that are given. A limit of null is kept, because it removes the limit. */
function readSettings<T extends WorkPoolSettings | WorkQueueSettings>(
  subject: string,
  input: T,
  readOwn: (fields: FieldReader) => Partial<T>,
): T {
  const fields = new FieldReader(input);
  const settings = {
    ...readOwn(fields),
    paused: fields.optional('paused', flag),
    concurrencyLimit: fields.read('concurrencyLimit', (limit) => (limit == null ? limit : safeWholeNumber(0)(limit))),
  };
  fields.finish(subject);
  return withoutUndefined(settings) as T;
}

export const readPoolSettings = (input: WorkPoolSettings): WorkPoolSettings =>
  readSettings('The work pool', input, (fields) => ({
    description: fields.optional('description', text),
    jobVariables: fields.optional('jobVariables', readJobVariables),
    forbidUnsafeJobVariables: fields.optional('forbidUnsafeJobVariables', flag),
  }));

export const readQueueSettings = (input: WorkQueueSettings): WorkQueueSettings =>
  readSettings('The work queue', input, (fields) => ({
    priority: fields.optional('priority', safeWholeNumber(1)),
  }));
