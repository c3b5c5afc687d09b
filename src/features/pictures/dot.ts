import { COLOURS, type Graph } from './graph.js';
import { displayText, type Notation, outline } from './outline.js';

/** Text for an HTML-like label. Graphviz expands `\N` and its kin there too. */
const escape = (text: string): string =>
  displayText(text)
    .replaceAll('\\', '\\\\')
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

const SHAPES = { single: '', many: ', shape=box3d, style=filled', flow: ', peripheries=2' };

const DOT: Notation = {
  node(id, { label, details = [], shape = 'single', tone = 'neutral' }) {
    const rows = [
      escape(label),
      ...details.map((text) => `<font point-size="10" color="#475569">${escape(text)}</font>`),
    ];
    const table = `<table border="0" cellspacing="0" cellpadding="1">${rows.map((row) => `<tr><td>${row}</td></tr>`).join('')}</table>`;
    return `${id} [label=<${table}>, fillcolor="${COLOURS[tone].fill}", color="${COLOURS[tone].line}"${SHAPES[shape]}];`;
  },
  openGroup: (id, label) =>
    `subgraph cluster_${id} { label=<${escape(label)}>; labeljust=l; fontsize=11; style=rounded; color="#cbd5e1";`,
  closeGroup: '}',
  edge: ({ from, to, dashed }) => `${from} -> ${to}${dashed ? ' [style=dashed]' : ''};`,
};

export function toDot(graph: Graph): string {
  const title = graph.title === undefined ? '' : `, label=<${escape(graph.title)}>`;
  return [
    'digraph tenuto {',
    `  graph [rankdir=LR, pad=0.2, nodesep=0.3, fontname=Helvetica, fontcolor="#334155", labelloc=t${title}];`,
    '  node [shape=box, style="rounded,filled", margin="0.18,0.08", fontname=Helvetica, fontsize=12, fontcolor="#0f172a"];',
    '  edge [color="#64748b", arrowsize=0.7];',
    ...outline(graph, DOT),
    '}\n',
  ].join('\n');
}
