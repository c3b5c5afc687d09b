import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkTemplate, createRenderer, type Variables } from '../../../src/features/automations/triggers/template.js';

// scripts/record-jinja-oracle.py writes the record: the data, then each template with its text, or null for an error.
const [payload, ...cases] = readFileSync(
  new URL('../../fixtures/automations/jinja-oracle.jsonl', import.meta.url),
  'utf8',
)
  .trim()
  .split('\n')
  .map((line): unknown => JSON.parse(line)) as [unknown, ...[template: string, text: string | null][]];

const render = createRenderer({ event: { payload } } as Variables);

function inTenuto(template: string): unknown {
  const source = `{% set p = event.payload %}${template}`;
  checkTemplate(source);
  try {
    return render(source, (value) => typeof value === 'string');
  } catch {
    return null;
  }
}

/** Where Tenuto differs on purpose, with what it gives. */
function intended(template: string, text: string | null): string | null {
  // Jinja prints nothing for the first of no items. Here what is missing fails the firing.
  if (/^\{\{ (""|\[\]) \| (first|last|min|max) \}\}$/.test(template)) return null;
  // Jinja adds only text to text.
  const [, ...sides] = /^\{\{ ("7?"|[-\d.]+|true) \+ ("7?"|[-\d.]+|true) \}\}$/.exec(template) ?? [];
  if (text === null && sides.length > 0) return sides.join('').replaceAll('"', '').replace('true', 'True');
  return text;
}

test('templates give what Jinja gives, and fail where it fails', () => {
  const results = cases.map(([template, text]) => ({
    template,
    wanted: intended(template, text),
    got: inTenuto(template),
  }));
  expect(results.filter(({ wanted, got }) => wanted !== got)).toEqual([]);
  expect(results.length).toBeGreaterThan(2500);
});
