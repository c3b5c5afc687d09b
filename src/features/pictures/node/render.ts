import { UsageError } from '../../../util/errors.js';
import { toDot } from '../dot.js';
import type { PictureFormat } from '../format.js';
import type { Graph } from '../graph.js';
import { toMermaid } from '../mermaid.js';

/** Graphviz takes minutes beyond this, to draw what nobody can read. */
const MAX_SVG_PARTS = 3000;

async function toSvg(graph: Graph): Promise<string> {
  if (graph.nodes.length + graph.edges.length > MAX_SVG_PARTS) {
    throw new UsageError(
      `The picture has ${graph.nodes.length} nodes and ${graph.edges.length} edges, and an SVG holds ${MAX_SVG_PARTS} in all. Draw a part of it, or use the format dot or mermaid.`,
    );
  }
  const { instance } = await import('@viz-js/viz');
  const svg = (await instance()).renderString(toDot(graph), { format: 'svg' });
  // Without its prologue it serves as a file and inside a page alike. Its comments and tooltips hold only our ids.
  return svg.slice(svg.indexOf('<svg')).replace(/^(<!--.*-->|<title>.*<\/title>)\n/gm, '');
}

export async function renderGraph(graph: Graph, format: PictureFormat): Promise<string> {
  return format === 'svg' ? toSvg(graph) : format === 'dot' ? toDot(graph) : toMermaid(graph);
}
