import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatOf } from '../../../src/features/pictures/format.js';
import type { Graph } from '../../../src/features/pictures/graph.js';
import { displayText } from '../../../src/features/pictures/outline.js';
import { renderGraph } from '../../../src/features/pictures/node/render.js';

const PIECES = String.raw`" \ \N \G \n < > <b> </td> & &amp; &#65; ] ]]> [ { } | ; # #35; %% $$ * _ ' -- --> -> é 😀 end style: fa:fa-x`;
const piece = fc.constantFrom(...PIECES.split(' '), '`', 'a b', '\n', '\u0000', '\ud800', 'direction TB');
const names = fc.sample(
  fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => pieces.join('')),
  { seed: 8, numRuns: 200 },
);
const awkward: Graph = {
  title: names[0],
  groups: names.map((name, at) => ({ id: `${at}`, label: name })),
  nodes: names.map((name, at) => ({ id: `${at}${name}`, label: name, details: [name], group: `${at}` })),
  edges: [],
};
const expected = [names[0]!, ...names, ...names, ...names].map(displayText).sort();

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"' };
const fromXml = (text: string): string =>
  text.replace(/&(#?)(\w+);/g, (_, hash, name: string) =>
    hash ? String.fromCodePoint(Number(name)) : ENTITIES[name]!,
  );

test('names come out of Graphviz as the text that went in', async () => {
  const svg = await renderGraph(awkward, 'svg');
  expect(Array.from(svg.matchAll(/<text[^>]*>([^<]*)<\/text>/g), ([, text]) => fromXml(text!)).sort()).toEqual(
    expected,
  );
  const elements = new Set(Array.from(svg.matchAll(/<(\w+)/g), ([, name]) => name));
  expect([...elements].sort()).toEqual(['g', 'path', 'polygon', 'svg', 'text']);
  // A browser shows no file that lacks the namespace.
  expect(svg).toMatch(/^<svg [^>]*xmlns="http:\/\/www.w3.org\/2000\/svg"/);
});

test('names in Mermaid hold nothing that Mermaid reads', async () => {
  const mermaid = await renderGraph(awkward, 'mermaid');
  const labels = Array.from(mermaid.matchAll(/"(.*)"|%% (.*)/g), ([, quoted, title]) =>
    (quoted ?? title)!.split('<br/>'),
  ).flat();
  const decoded = labels.map((label) => label.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(Number(code))));
  expect(decoded.sort()).toEqual(expected);
  expect(labels.filter((label) => /["<>&`*$%#\\]|style|fa:|direction /.test(label.replace(/#\d+;/g, '')))).toEqual([]);
});

test('ordinary names stay readable, ids are ours, and each edge is drawn once', async () => {
  const graph: Graph = {
    groups: [{ id: 's3', label: 's3://' }],
    nodes: [
      { id: 'end', label: 's3://my-bucket/raw_data.csv', group: 's3', tone: 'good' },
      { id: 'graph', label: 'load', details: ['3 runs'], shape: 'many', tone: 'good' },
    ],
    edges: [
      { from: 'end', to: 'graph' },
      { from: 'end', to: 'graph' },
      { from: 'gone', to: 'graph' },
    ],
  };
  expect((await renderGraph(graph, 'mermaid')).split('\n').slice(0, -2)).toEqual([
    'flowchart LR',
    '  n1[["load<br/>3 runs"]]:::good',
    '  subgraph g0["s3://"]',
    '    n0("s3://my-bucket/raw_data.csv"):::good',
    '  end',
    '  n0 --> n1',
  ]);
  expect((await renderGraph(graph, 'dot')).match(/.*->.*/g)).toEqual(['  n0 -> n1;']);
});

test('a long name keeps both ends', () => {
  expect(displayText(`start${'-'.repeat(500)}end`)).toMatch(/^start-{55}…-{56}end$/);
});

test('an SVG too large to lay out is refused at once', async () => {
  const nodes = Array.from({ length: 5000 }, (_, at) => ({ id: `${at}`, label: 'x' }));
  await expect(renderGraph({ nodes, edges: [] }, 'svg')).rejects.toThrow('use the format dot or mermaid');
});

test('the format follows the option, then the extension', () => {
  const options = [{}, { output: 'a.MMD' }, { output: 'a.gv' }, { output: 'a.txt', format: 'dot' as const }];
  expect(options.map(formatOf)).toEqual(['svg', 'mermaid', 'dot', 'dot']);
  expect(() => formatOf({ output: 'a.png' })).toThrow('End it in .svg, .mmd or .dot');
  expect(() => formatOf({ format: 'mermiad' as never })).toThrow('Did you mean "mermaid"?');
});
