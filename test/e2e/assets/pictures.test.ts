import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Graph } from '../../../src/features/pictures/graph.js';
import * as flows from '../../fixtures/assets/pictures.js';
import { fixture, tempDir, tenuto, tenutoJson } from '../../support/index.js';

/** The edges of a Mermaid picture, by the first line of each label. */
function edgesOf(mermaid: string): string[] {
  const names = new Map(Array.from(mermaid.matchAll(/(n\d+)\W+"([^"<]*)/g), ([, id, name]) => [id, name]));
  const edges = mermaid.matchAll(/(n\d+) (-\.?->) (n\d+)/g);
  return Array.from(edges, ([, from, arrow, to]) => `${names.get(from)} ${arrow} ${names.get(to)}`);
}

describe('visualize', () => {
  const format = 'mermaid';

  test('follows stand-ins through fields, maps and strings, and neither runs a task nor waits', async () => {
    expect(edgesOf(await flows.pipeline.visualize({}, { format }))).toEqual([
      'list --> parse',
      'parse --> total',
      'total --> quoted',
      'list --> archive/nightly',
      'archive/nightly --> archived',
      'total -.-> waiting',
      'list --> each',
    ]);
    expect(flows.ran).toEqual([]);
  });

  test('loops over a vizReturnValue, boxes subflows, and takes parameters', async () => {
    const picture = await flows.branching.visualize({}, { format });
    const once = ['regions --> parse', 'parse --> total', 'total --> say'];
    expect(edgesOf(picture)).toEqual([...once, ...once]);
    expect(picture.match(/subgraph g\d\["publish"\]/g)).toHaveLength(2);
    expect(picture).not.toContain('shout');
    expect(await flows.branching.visualize({ loud: true })).toMatch(/^<svg[^]*>shout</);
  });

  test('folds a large flow', async () => {
    const picture = await flows.large.visualize({}, { format });
    expect(picture.match(/".*"/g)).toEqual([
      '"total<br/>500 calls"',
      '"say<br/>500 calls"',
      '"parse<br/>map of 10000"',
    ]);
  });

  test('says why a flow cannot be drawn', async () => {
    await expect(flows.endless.visualize()).rejects.toThrow('a vizReturnValue that ends the loop');
    await expect(flows.picky.visualize()).rejects.toThrow(/no files\n.*vizReturnValue/);
    await expect(flows.branching.visualize({ loud: 'very' as never })).rejects.toThrow('invalid "loud"');
    await expect(flows.branching.visualize({ lod: true } as never)).rejects.toThrow('Did you mean "loud"?');
  });

  test('the command starts no server, and keeps stdout for the picture', async () => {
    const [home, output] = [join(tempDir(), 'home'), join(tempDir(), 'pictures/pipeline.dot')];
    const args = ['flow', 'visualize', `${fixture('assets/pictures.ts')}:pipeline`, '-o', output];
    const result = await tenuto(args, { env: { TENUTO_HOME: home } });
    expect(result).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining('printed by the flow') });
    expect(readFileSync(output, 'utf8')).toMatch(/^digraph [^]*>parse</);
    expect(existsSync(home)).toBe(false);
  });
});

test('flow-run graph shows real states and durations, with maps folded', async () => {
  const run = await flows.real.start();
  await run.result();
  const { title, nodes, edges } = await tenutoJson<Graph>(['flow-run', 'graph', run.id]);
  const timeless = (text = ''): string => text.replace(/[\d.]+ m?s\b/, 'TIME');
  expect(timeless(title)).toMatch(/^real · .* · Completed · TIME$/);
  expect(
    Object.fromEntries(nodes.map(({ label, tone, details }) => [label, [tone, ...details!.map(timeless)]])),
  ).toEqual({
    list: ['good', 'Completed · TIME'],
    parse: ['bad', '2 Completed, 1 Failed · TIME', expect.stringContaining('cannot parse b')],
    total: ['muted', 'NotReady'],
    left: ['good', 'Completed · TIME'],
    right: ['good', 'Completed · TIME'],
    noted: ['good', '2 Completed · TIME'],
  });
  const nameOf = (id: string): string => nodes.find((node) => node.id === id)!.label;
  expect(
    edges.map(({ from, to, dashed }) => `${nameOf(from)} ${dashed ? 'then' : 'feeds'} ${nameOf(to)}`).sort(),
  ).toEqual([
    'left then noted',
    'list then parse',
    'parse feeds total',
    'parse then left',
    'parse then right',
    'right then noted',
  ]);
});
