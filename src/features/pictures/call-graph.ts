import { buckets } from '../../core/collections/buckets.js';
import type { Graph, GraphEdge, GraphGroup, GraphNode } from './graph.js';

/** A task run or subflow run, real or imagined. */
export interface DrawnCall {
  id: string;
  /** The name of the task or flow. */
  name: string;
  isFlow?: boolean;
  mapId?: string;
  group?: string;
  /** The calls whose results it takes. */
  upstream: readonly string[];
  /** The calls that it only follows. */
  after?: readonly string[];
}

/** Beyond this, a picture shows each task once, however often it was called. */
const MAX_NODES = 100;

/** One list for each node: a map's items together, and in a large flow all the calls of a task. */
export function foldCalls<Call extends DrawnCall>(calls: readonly Call[]): Call[][] {
  const foldBy = (key: (call: Call) => unknown[]): Call[][] => [
    ...buckets(calls, (call) => [JSON.stringify(key(call)), call]).values(),
  ];
  const byMap = foldBy(({ id, mapId }) => (mapId === undefined ? [id] : ['map', mapId]));
  return byMap.length <= MAX_NODES ? byMap : foldBy(({ name, isFlow, group }) => [name, isFlow, group]);
}

export function callGraph<Call extends DrawnCall>(
  folds: Call[][],
  describe: (fold: Call[]) => Partial<GraphNode>,
  frame: { title: string; groups?: GraphGroup[] },
): Graph {
  const nodeIdOf = new Map(folds.flatMap((fold) => fold.map((call) => [call.id, fold[0]!.id])));
  const nodes = folds.map((fold): GraphNode => {
    const { id, name, isFlow, mapId, group } = fold[0]!;
    const shape = fold.length > 1 || mapId !== undefined ? 'many' : isFlow ? 'flow' : 'single';
    return { id, label: name, shape, group, ...describe(fold) };
  });
  const edges = folds.flatMap((fold): GraphEdge[] => {
    const to = fold[0]!.id;
    const nodesOf = (lists: (readonly string[] | undefined)[]): Set<string> =>
      new Set([...new Set(lists)].flatMap((ids = []) => ids.flatMap((id) => nodeIdOf.get(id) ?? [])));
    const inputs = nodesOf(fold.map((call) => call.upstream));
    const earlier = [...nodesOf(fold.map((call) => call.after))].filter((from) => !inputs.has(from));
    return [...[...inputs].map((from) => ({ from, to })), ...earlier.map((from) => ({ from, to, dashed: true }))];
  });
  return { ...frame, nodes, edges };
}
