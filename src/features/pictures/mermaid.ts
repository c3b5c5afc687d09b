import { COLOURS, type Graph } from './graph.js';
import { displayText, type Notation, outline } from './outline.js';

/** Mermaid reads HTML, Markdown, formulas, icons, links and even its own statements inside a quoted label. */
const MEANINGFUL = new RegExp(
  [
    /[^\p{L}\p{M}\p{N} ,./:()_·×…-]/u,
    /(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/u,
    /^-|(?<=^\d+)[.)](?= |$)/u,
    /(?<=fa[bklrs]?|https?|ftp):|(?<=www)\./u,
    /(?<=direction) |s(?=tyle)|c(?=lassDef)/u,
  ]
    .map((pattern) => pattern.source)
    .join('|'),
  'giu',
);

const escape = (text: string): string =>
  displayText(text).replace(MEANINGFUL, (character) => `#${character.codePointAt(0)};`);

const BRACKETS = { single: ['(', ')'], many: ['[[', ']]'], flow: ['([', '])'] };

const MERMAID: Notation = {
  node(id, { label, details = [], shape = 'single', tone = 'neutral' }) {
    const [open, close] = BRACKETS[shape];
    return `${id}${open}"${[label, ...details].map(escape).join('<br/>')}"${close}:::${tone}`;
  },
  openGroup: (id, label) => `subgraph ${id}["${escape(label)}"]`,
  closeGroup: 'end',
  edge: ({ from, to, dashed }) => `${from} ${dashed ? '-.->' : '-->'} ${to}`,
};

export function toMermaid(graph: Graph): string {
  const tones = new Set(graph.nodes.map((node) => node.tone ?? 'neutral'));
  return [
    'flowchart LR',
    ...(graph.title === undefined ? [] : [`  %% ${escape(graph.title)}`]),
    ...outline(graph, MERMAID),
    ...[...tones].map(
      (tone) => `  classDef ${tone} fill:${COLOURS[tone].fill},stroke:${COLOURS[tone].line},color:#0f172a`,
    ),
    '',
  ].join('\n');
}
