import { jsonObject, text } from '../../util/validation/checks.js';
import { oneOrMore } from '../../util/validation/field-reader.js';
import { Problems } from '../../util/validation/problems.js';
import type { LabelPatterns } from './match.js';

export function labelPatterns(value: unknown): LabelPatterns {
  const problems = new Problems();
  const entries = Object.entries(jsonObject(value)).map(([label, written]) => {
    // YAML reads `attempt: 2` as a number, and labels are text.
    const asText = (item: unknown) => (typeof item === 'number' || typeof item === 'boolean' ? `${item}` : text(item));
    const patterns = problems.check([label], () => oneOrMore(asText)(written));
    if (patterns?.length === 0) problems.add([label], 'The list is empty. Give a value, or remove the label.');
    return [label, patterns!] as const;
  });
  problems.throwIfAny('The labels');
  return Object.fromEntries(entries);
}
