import { distinct } from '../../core/collections/iterables.js';
import type { Graph, GraphNode, Tone } from '../pictures/graph.js';
import { keyParts } from './keys.js';
import type { Lineage } from './types.js';

const TONES = { succeeded: 'good', failed: 'bad', external: 'muted' } satisfies Record<string, Tone>;

function nodeOf({ key, name, status, stale, lastMaterialized }: Lineage[number]): GraphNode {
  const when = status === 'succeeded' && `${lastMaterialized?.slice(0, 16).replace('T', ' ')} UTC`;
  const standing = [when || status, stale && 'stale'].filter(Boolean).join(' · ');
  return {
    id: key,
    label: name ?? key,
    details: name === undefined ? [standing] : [key, standing],
    tone: stale && status === 'succeeded' ? 'warning' : TONES[status],
    group: keyParts(key)[0],
  };
}

export function assetGraph(lineage: Lineage): Graph {
  const nodes = lineage.map(nodeOf);
  return {
    nodes,
    edges: lineage.flatMap(({ key, upstream }) => upstream.map((from) => ({ from, to: key }))),
    groups: Array.from(distinct(nodes.map((node) => node.group!)), (scheme) => ({ id: scheme, label: scheme })),
  };
}
