import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { Diagnostics } from '../../../src/project/problems.js';
import { decodeText } from '../../../src/project/yaml/read-text.js';
import { parseYaml } from '../../../src/project/yaml/read-yaml.js';
import { toJson } from '../../../src/project/yaml/tree.js';

function read(text: string) {
  const problems = new Diagnostics();
  const tree = parseYaml(text, 'a.yaml', problems);
  return { value: tree && toJson(tree), errors: problems.errors, warnings: problems.warnings };
}

describe('values', () => {
  test.each([
    ['yes', true],
    ['Off', false],
    ['n', 'n'],
    ['"yes"', 'yes'],
    ['!!str 12', '12'],
    ['~', null],
    ['1_000', 1000],
    ['0x1F', 31],
    ['007', '007'],
    ['12:30', '12:30'],
    ['12345678901234567890', '12345678901234567890'],
    ['1234e56', '1234e56'],
    ['2025-03-01', '2025-03-01'],
    ['2025-3-1 6:00:00 -5', '2025-03-01T06:00:00-05:00'],
    ['{{ a.b }}', '{{ a.b }}'],
    ['{{a}}/x:{{ b }} # note', '{{a}}/x:{{ b }}'],
    ['[{{ a }}, x-{{ b[0] }}]', ['{{ a }}', 'x-{{ b[0] }}']],
    ['{k: {{ a }}}', { k: '{{ a }}' }],
    ['{{ event.payload | default("a: b, #c") }}', '{{ event.payload | default("a: b, #c") }}'],
    ['{a: "{{", b: {c: 1}}', { a: '{{', b: { c: 1 } }],
    ['{on: 1, 1.10: 2}', { on: 1, '1.10': 2 }],
  ])('%s', (source, value) =>
    expect(read(`key: ${source}`)).toEqual({ value: { key: value }, errors: [], warnings: [] }),
  );

  test('own keys win over merged ones, and the first merged mapping over the next', () => {
    const { value } = read('a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 0, <<: [*a, *b]}');
    expect(value).toMatchObject({ c: { x: 0, y: 1, z: 2 } });
  });

  test('__proto__ is a key like any other', () => {
    expect(JSON.stringify(read('__proto__: {polluted: 1}').value)).toBe('{"__proto__":{"polluted":1}}');
  });

  test('JSON may have comment lines', () => {
    expect(read('// top\n{\n  // why\n  "a": "//b"\n}').value).toEqual({ a: '//b' });
  });

  test('no-break spaces indent', () => {
    expect(read('a:\n\u00a0\u00a0-\u00a0b:\u00a0x\u00a0y').value).toEqual({ a: [{ b: 'x\u00a0y' }] });
  });

  test('any JSON reads back, as JSON and as YAML', () => {
    const text = fc.oneof(fc.string(), fc.constantFrom('no', '{{ a }}', '1.0', 'a: b', '<<'));
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        text,
        fc.integer(),
        fc.boolean(),
        fc.array(tie('value')),
        fc.dictionary(fc.string(), tie('value')),
      ),
    }));
    const property = fc.property(value, (json) => {
      const plain: unknown = JSON.parse(JSON.stringify(json));
      expect(read(JSON.stringify(json, null, '\t')).value).toEqual(plain);
      expect(read(stringify(plain, { defaultStringType: 'QUOTE_SINGLE' })).value).toEqual(plain);
    });
    fc.assert(property, { seed: 7, numRuns: 150 });
  });
});

describe('mistakes', () => {
  test.each([
    ['a:\n\tb: 1', 2, /tab/],
    ['a:\n\t- b: 1\n    c:\n      d: 1\n    e:\n      - f\n    g: 1', 2, /tab/],
    ['a: 1\ncron: */5 * * * *', 2, /quotes/],
    ['a: 1\ncron: @daily', 2, /quotes/],
    ['a: 1\nb: Note: this', 2, /quotes/],
    ['a: "C:\\Users\\me"', 1, /single quotes/],
    ['a: 1\n<<<<<<< HEAD\nb: 1\n=======\nb: 2\n>>>>>>> main', 2, /merge conflict/],
    ['```yaml\na: 1\nb: 2\n```', 1, /Markdown fence/],
    ['a: 1\n---\nb: 1', 2, /second document/],
    ['a: &pool 1\nb: *pol', 2, /Did you mean "pool"/],
    ['a: &a\n  b: *a', 2, /inside its own anchor/],
    ['a: &a [1]\nb:\n  <<: *a', 3, /only mappings/],
    ['a: !!python/object/apply:os.getcwd []', 1, /tag .* is not supported/],
  ])('%j', (text, line, said) => {
    const [first, ...others] = read(text).errors;
    expect(others).toEqual([]);
    expect(first?.line).toBe(line);
    expect(`${first?.message} ${first?.fix}`).toMatch(said);
  });

  test('a repeated key is a warning, and the last wins', () => {
    expect(read('a: 1\na: 2')).toMatchObject({
      value: { a: 2 },
      warnings: [{ line: 2, message: expect.stringContaining('line 1') }],
    });
  });

  test('no text makes the reader throw', () => {
    const pieces = fc.constantFrom(
      ...'{ } [ ] {{ }} : - ? , &a *a << " \' # | > !x a --- %'.split(' '),
      ' ',
      '\n',
      '\n  ',
      '\t',
    );
    const property = fc.property(fc.array(pieces, { maxLength: 25, size: 'max' }), (parts) => {
      const { value, errors } = read(parts.join(''));
      expect(value !== undefined || errors.length > 0).toBe(true);
    });
    fc.assert(property, { seed: 7, numRuns: 1000 });
  });
});

describe('limits', () => {
  const nested = (depth: number): string => '['.repeat(depth) + ']'.repeat(depth);

  test('nesting', () => {
    expect(read(nested(64)).errors).toEqual([]);
    for (const text of [
      nested(100_000),
      '- '.repeat(100_000),
      `a: &a ${nested(40)}\nb: ${nested(40).replace('[]', '[*a]')}`,
    ]) {
      expect(read(text).errors[0]?.message).toMatch(/64 levels/);
    }
  });

  test('aliases that multiply values or text', () => {
    const levels = Array.from({ length: 12 }, (_, n) => `l${n + 1}: &l${n + 1} [${`*l${n},`.repeat(9)}]`);
    expect(read(['l0: &l0 x', ...levels].join('\n')).errors[0]?.message).toMatch(/200,000 values/);
    expect(read(`a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(200)}]`).errors[0]?.message).toMatch(/16 MiB/);
    expect(read(`a: &a {x: 1}\nb: [${'*a,'.repeat(2000)}]`).errors).toEqual([]);
  });
});

test('a code page is refused at its line, and not guessed', () => {
  expect(() => decodeText(Buffer.from('a: 1\r\nb: Málaga', 'latin1'), 'a.yaml')).toThrow(
    /a\.yaml:2: .*Save the file as UTF-8/,
  );
});
