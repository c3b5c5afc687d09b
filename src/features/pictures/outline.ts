import { buckets } from '../../core/collections/buckets.js';
import { distinct } from '../../core/collections/iterables.js';
import { printable } from '../../util/printable.js';
import type { Graph, GraphEdge, GraphNode } from './graph.js';

/** How one text format writes each part. The ids that it is given are safe as they are. */
export interface Notation {
  node(id: string, node: GraphNode): string;
  openGroup(id: string, label: string): string;
  closeGroup: string;
  edge(edge: GraphEdge): string;
}

/** The graph's statements, indented, with ids of our own making. An edge to a node that is not there is left out. */
export function outline({ nodes, edges, groups = [] }: Graph, notation: Notation): string[] {
  const ids = new Map(nodes.map((node, index) => [node.id, `n${index}`]));
  const nodesIn = buckets(nodes, (node) => [node.group, node]);
  const groupsIn = buckets(groups, (group, index) => [group.parent, { ...group, index }]);
  const contentOf = (group: string | undefined): string[] =>
    [
      ...(nodesIn.get(group) ?? []).map((node) => notation.node(ids.get(node.id)!, node)),
      ...(groupsIn.get(group) ?? []).flatMap(({ id, label, index }) => [
        notation.openGroup(`g${index}`, label),
        ...contentOf(id),
        notation.closeGroup,
      ]),
    ].map((line) => `  ${line}`);
  const known = edges
    .filter(({ from, to }) => ids.has(from) && ids.has(to))
    .map((edge) => ({ ...edge, from: ids.get(edge.from)!, to: ids.get(edge.to)! }));
  const once = distinct(known, ({ from, to }) => from + to);
  return [...contentOf(undefined), ...Array.from(once, (edge) => `  ${notation.edge(edge)}`)];
}

const MAX_CHARACTERS = 120;
// Lone surrogates and non-characters, which XML forbids; line separators; and marks that reorder text.
const UNSHOWABLE = /[\p{Cs}\ufffe\uffff\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** One line of bounded length that every format can hold. A long text loses its middle, since names differ at the ends. */
export function displayText(text: string): string {
  const characters = [...printable(text.replace(/[\t\r\n]+/g, ' ')).replace(UNSHOWABLE, '\ufffd')];
  if (characters.length > MAX_CHARACTERS) {
    characters.splice(MAX_CHARACTERS / 2, characters.length - MAX_CHARACTERS + 1, '…');
  }
  return characters.join('').trim() || '\u00a0';
}
