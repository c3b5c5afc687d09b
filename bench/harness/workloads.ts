export interface Workload {
  id: string;
  title: string;
  /** What a peer is asked to do. `script` and `coldScript` are timed from start to exit. */
  work: string;
  size: number;
  /** The least time that the work allows. */
  idealMs?: number;
  /** An earlier workload that does the same work in another way. A run with both prints each peer's ratio. */
  against?: string;
  /** Peers that would take many minutes. */
  without?: string[];
}

const SLOW_PEERS = ['Temporal SDK', 'Prefect', 'DBOS'];

/** Unit `n` of every workload gives `n + 1`, so each result can be checked. */
export const WORKLOADS: Workload[] = [
  { id: 'map-100', title: 'Map of 100', work: 'map', size: 100 },
  { id: 'map-10k', title: 'Map of 10,000', work: 'map', size: 10_000 },
  { id: 'all-10k', title: '10,000 calls by Promise.all', work: 'promiseAll', size: 10_000, against: 'map-10k' },
  { id: 'submit-10k', title: '10,000 calls by submit', work: 'submits', size: 10_000, against: 'map-10k' },
  { id: 'chained', title: 'Two chained maps of 5,000', work: 'chainedMaps', size: 5000 },
  { id: 'pipeline', title: '5,000 items, each b(await a(x))', work: 'pipeline', size: 5000, against: 'chained' },
  { id: 'map-100k', title: 'Map of 100,000', work: 'map', size: 100_000, without: SLOW_PEERS },
  { id: 'cached', title: '10,000 cache hits', work: 'cachedMap', size: 10_000, without: SLOW_PEERS },
  { id: 'waiting', title: 'Map of 1,000 that wait 100 ms', work: 'waitingMap', size: 1000 },
  { id: 'row', title: '100 tasks in a row', work: 'row', size: 100 },
  { id: 'local', title: '100 local tasks in a row', work: 'localRow', size: 100 },
  { id: 'empty', title: '50 empty flows in a row', work: 'emptyFlows', size: 50 },
  { id: 'subflows', title: '30 empty subflows in a row', work: 'subflows', size: 30 },
  { id: 'at-once', title: '200 one-task flows at once', work: 'flowsAtOnce', size: 200 },
  { id: 'sequential', title: '16 CPU-bound tasks, sequential', work: 'sequential', size: 16 },
  { id: 'threads', title: '16 CPU-bound tasks, threads', work: 'threads', size: 16 },
  { id: 'script', title: 'Script of three tasks, server up', work: 'script', size: 3 },
  { id: 'cold', title: 'Script of three tasks, no server up', work: 'coldScript', size: 3 },
  // Last, because they leave a limit and a trigger on the servers.
  { id: 'limit', title: '30 tasks of 100 ms under a limit of 3', work: 'limited', size: 30, idealMs: 1000 },
  { id: 'event', title: 'Event to running flow', work: 'event', size: 3 },
];
