import { fillTemplate, hasPlaceholder } from '../../core/runs/name-template.js';
import { UsageError } from '../../util/errors.js';
import { defineCheck } from '../../util/validation/checks.js';

/** A key with no placeholder would be the same for all runs. */
export const keyTemplate = defineCheck<string>(
  'a template that names a parameter in single braces, such as "{tenant}"',
  (value) => typeof value === 'string' && hasPlaceholder(value),
);

export function fillKeyTemplate(template: string, parameters: Record<string, unknown>): string {
  const subject = `The template "${template}"`;
  return fillTemplate(template, parameters, subject, (value, path) => {
    if (value === undefined || value === null) throw new UsageError(`${subject} uses {${path}}, which is ${value}.`);
  });
}
