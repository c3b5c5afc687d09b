// The same workloads on each peer, in one run. docs/benchmarks.md has the flags and the method.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { median, type PeerProcess, type Sample, startPeer, timeScript } from './harness/peer-process.js';
import type { Peer, Skipped } from './harness/peer.js';
import { watchStolenTime } from './harness/stolen-time.js';
import { type Workload, WORKLOADS } from './harness/workloads.js';
import { startDbos } from './peers/dbos.js';
import { startOnTemporal } from './peers/on-temporal.js';
import { startPrefect } from './peers/prefect.js';
import { startStockServer } from './peers/stock-server.js';

/** A peer whose round takes longer than this is measured once. */
const LONG_MS = 15_000;

const PEERS = { tenuto: 'Tenuto', temporal: 'Temporal SDK', prefect: 'Prefect', dbos: 'DBOS' };

const options = {
  rounds: { type: 'string', default: '5' },
  size: { type: 'string' },
  peers: { type: 'string', default: Object.keys(PEERS).join() },
  stock: { type: 'boolean' },
  address: { type: 'string' },
} as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });

/** The median times so far, by the workload's id and the peer's name. */
const measured = new Map<string, number>();

function processOf(peer: Peer, { work, without }: Workload): PeerProcess | undefined {
  const script = work === 'script' || work === 'coldScript' ? (peer[work] as Peer['coldScript']) : undefined;
  if (script) return { ask: () => timeScript(script).finally(script.after), end: async () => undefined };
  return peer.works.includes(work) && !without?.includes(peer.name) ? startPeer(peer.warm) : undefined;
}

async function measure(workload: Workload, peers: Peer[]): Promise<void> {
  const { work } = workload;
  const size = work === 'script' || work === 'coldScript' ? workload.size : Number(values.size ?? workload.size);
  const title = size === workload.size ? workload.title : `${workload.title} (at size ${size})`;
  const entrants = peers.flatMap((peer) => {
    const process = processOf(peer, workload);
    return process ? [{ ...peer, process, samples: [] as Sample[] }] : [];
  });
  const stolenShare = watchStolenTime();
  try {
    for (const { process, settle } of entrants) {
      await process.ask(work, work === 'cachedMap' ? size : Math.min(size, 200));
      await settle?.();
    }
    // The peers take turns, so that a noisy moment hits them alike.
    for (let round = 0; round < Number(values.rounds); round++) {
      for (const { name, process, samples, settle } of entrants) {
        if (samples.some(({ ms }) => ms > LONG_MS)) continue;
        const sample = await process.ask(work, size);
        if (sample.result !== (size * (size + 1)) / 2) throw new Error(`${name} gave ${sample.result} for: ${title}`);
        samples.push(sample);
        await settle?.();
      }
    }
  } finally {
    await Promise.all(entrants.map(({ process }) => process.end()));
  }
  const times = entrants.map(({ samples }) => median(samples.map(({ ms }) => ms)));
  const stolen = Math.round(100 * stolenShare());
  if (entrants.length > 0) console.log(stolen > 0 ? `${title} (the host withheld ${stolen}% of the CPU time)` : title);
  const compare = (ms: number): string => `${entrants[0]!.name} takes ${(times[0]! / ms).toPrecision(3)} times this`;
  entrants.forEach(({ name, samples }, index) => {
    const [first, last] = [samples[0]!, samples.at(-1)!].map(({ peakMb }) => peakMb?.toFixed(0));
    const peak = first ? `${first} to ${last} MB peak` : '';
    const ratio = index === 0 ? '' : compare(times[index]!);
    console.log(
      `  ${name.padEnd(13)}${times[index]!.toFixed(0).padStart(7)} ms  n=${samples.length}${peak.padStart(22)}  ${ratio}`,
    );
    measured.set(`${workload.id} ${name}`, times[index]!);
    const other = measured.get(`${workload.against} ${name}`);
    if (other) console.log(`${''.padEnd(15)}${(times[index]! / other).toPrecision(3)} times its ${workload.against}`);
  });
  if (workload.idealMs && entrants.length > 0) {
    const ideal = (workload.idealMs * size) / workload.size;
    console.log(`  ${'Ideal'.padEnd(13)}${ideal.toFixed(0).padStart(7)} ms${''.padEnd(29)}${compare(ideal)}`);
  }
}

function checkChoices(kind: string, given: string[], known: string[]): void {
  const unknown = given.find((id) => !known.includes(id));
  if (unknown !== undefined) throw new Error(`There is no ${kind} "${unknown}". Choose from: ${known.join(', ')}`);
}

const chosen = values.peers.split(',') as (keyof typeof PEERS)[];
checkChoices('peer', chosen, Object.keys(PEERS));
checkChoices(
  'workload',
  positionals,
  WORKLOADS.map(({ id }) => id),
);
for (const flag of ['rounds', 'size'] as const) {
  if (!/^[1-9]\d*$/.test(values[flag] ?? '1')) throw new Error(`--${flag} takes a whole number from 1 up.`);
}
if (values.stock && values.address) throw new Error('Give --stock or --address, not both.');

const folder = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));
const running: Pick<Peer, 'stop'>[] = [];
const peers: Peer[] = [];

function enter(name: string, peer: Peer | Skipped): void {
  if ('skipped' in peer) return console.log(`Skipping ${name}: ${peer.skipped}`);
  running.unshift(peer);
  if (chosen.some((id) => PEERS[id] === name)) peers.push(peer);
}

async function stopAll(): Promise<void> {
  for (const service of running.splice(0)) await service.stop();
}

let stopping: Promise<void> | undefined;
const stopOnce = (): Promise<void> => (stopping ??= stopAll());
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
// The embedded server is detached, and would outlive an interrupted run.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void stopOnce().finally(() => process.exit(1)));

try {
  if (chosen.includes('tenuto') || chosen.includes('temporal')) {
    const stock = values.stock ? await startStockServer(folder) : undefined;
    if (stock) running.unshift(stock);
    console.log(`Temporal server: ${values.address ?? (stock ? 'stock' : 'embedded')}`);
    for (const peer of await startOnTemporal(folder, stock?.address ?? values.address)) enter(peer.name, peer);
  }
  if (chosen.includes('prefect')) enter(PEERS.prefect, await startPrefect(folder));
  if (chosen.includes('dbos')) enter(PEERS.dbos, await startDbos());
  for (const workload of WORKLOADS) {
    if (positionals.length === 0 || positionals.includes(workload.id)) await measure(workload, peers);
  }
} finally {
  await stopOnce();
}
