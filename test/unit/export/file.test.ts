import { describe, expect, test } from 'vitest';
import type { Configuration } from '../../../src/project/export/configuration.js';
import { ExportFile } from '../../../src/project/export/export-file.js';
import { toYaml } from '../../../src/project/export/export-yaml.js';
import { type Json, MAX_DEPTH } from '../../../src/util/json.js';

const read = (text: string) => new ExportFile(text, 'export.yaml').configuration;
const withValues = (values: Json[]): Configuration => ({
  version: 1,
  limits: [],
  workPools: [],
  variables: values.map((value, index) => ({ name: `v${index}`, value, tags: [] })),
  blocks: [],
  deployments: [],
});

describe('what is written is read back as it was', () => {
  const texts = [
    ['', ' ', 'yes', 'No', 'null', '~', '007', '1e3', '1_000', '0x1f', '.inf', 'NaN', 'Infinity', '12:30'],
    ['2024-01-02 03:04:05', '<<', '*a', '&a', '!tag', '- a', 'a: b', '# a', '{{ a }}', '{{ a', '---', '```'],
    ['a\nb\n', '\r\n', '\t', '\u00a0a', 'a\n\u00a0b', '\ufeff', '\0', '\x1a', '\x7f\x85\u2028', '\ufde0', '\ud83d'],
    ['漢😀', '\\', '"', '<<<<<<< a', 'a\n<<<<<<< b', '// a', 'long '.repeat(400), '__proto__'],
  ].flat();
  const numbers = [0, -1, 1.5, 1e-7, 1e21, 2 ** 53 + 2, -1.25e-30];
  const deep = Array.from({ length: MAX_DEPTH }).reduce<Json>((inner) => [inner], 1);
  const keyed = Object.fromEntries(texts.map((text) => [text, text]));
  const configuration = withValues([...texts, ...numbers, null, true, [], {}, deep, keyed]);

  test('as YAML', () => expect(read(toYaml(configuration))).toEqual(configuration));
  test('as JSON', () => expect(read(JSON.stringify(configuration, null, 2))).toEqual(configuration));

  test('beyond the size of a project file', () => {
    const large = withValues(Array.from({ length: 20 }, () => 'x '.repeat(30_000)));
    expect(read(toYaml(large))).toEqual(large);
  });
});

test('every problem is given with its line', () => {
  const lines = [
    'version: 1',
    'limits:',
    '  - { name: a, limit: -1 }',
    '  - { kind: tag, name: b, limit: 1 }',
    '  - { kind: tag, name: b, limit: 2 }',
    'workPools:',
    '  - name: pool',
    '    queues:',
    '      - { name: q, priority: 0 }',
    'variables:',
    '  - name: a',
    'blocks:',
    '  - { id: secret/a, fields: [value], keyId: abcdef01, sealed: in the clear }',
    'deployments:',
    '  - flowName: f',
    '    name: d',
    '    schedules:',
    '      - cron: never',
    '  - flowName: f',
    '    name: e',
    '    overrides:',
    '      automations: [{ name: none, paused: true }]',
    'varaibles: []',
  ];
  const expected = [
    '3: limits.0.limit',
    '5: limits.2: "tag:b" is listed twice',
    '9: workPools.0.queues.0.priority',
    '11: variables.0.value',
    '13: blocks.0.sealed',
    '18: deployments.0.schedules.0.cron',
    '22: deployments.1.overrides.automations.0.name: The deployment has no such trigger',
    '23: varaibles: There is no such option. Did you mean "variables"',
  ];
  expect(() => read(lines.join('\n'))).toThrow(
    new RegExp(`^8 problems:\nexport.yaml:${expected.join('.*\nexport.yaml:')}`),
  );
});

test.each([
  ['', 'This is no export'],
  ['name: project', 'version: It must be 1'],
  ['version: 2\nnovelties: []', /^export.yaml:1: version: A later Tenuto wrote this file. Upgrade to import it.$/],
])('%j is refused', (text, message) => expect(() => read(text)).toThrow(message));
