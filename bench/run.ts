// The same workloads on each peer, in one run. Usage: npm run bench -- [WORKLOAD...] [--rounds N] [--address HOST:PORT]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { median, type PeerProcess, type Sample, startPeer, timeScript } from './harness/peer-process.js';
import type { Peer } from './harness/peer.js';
import { type Workload, WORKLOADS } from './harness/workloads.js';
import { startOnTemporal } from './peers/on-temporal.js';

/** A peer whose round takes longer than this is measured once. */
const LONG_MS = 15_000;

const options = { rounds: { type: 'string', default: '5' }, address: { type: 'string' } } as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });

function processOf(peer: Peer, { work, without }: Workload): PeerProcess | undefined {
  const script = work === 'script' || work === 'coldScript' ? (peer[work] as Peer['coldScript']) : undefined;
  if (script) return { ask: () => timeScript(script).finally(script.after), end: async () => undefined };
  return peer.works.includes(work) && !without?.includes(peer.name) ? startPeer(peer.warm) : undefined;
}

async function measure(workload: Workload, peers: Peer[]): Promise<void> {
  const { work, size, title } = workload;
  const entrants = peers.flatMap((peer) => {
    const process = processOf(peer, workload);
    return process ? [{ name: peer.name, process, samples: [] as Sample[] }] : [];
  });
  try {
    for (const { process } of entrants) await process.ask(work, work === 'cachedMap' ? size : Math.min(size, 200));
    // The peers take turns, so that a noisy moment hits them alike.
    for (let round = 0; round < Number(values.rounds); round++) {
      for (const { name, process, samples } of entrants) {
        if (samples.some(({ ms }) => ms > LONG_MS)) continue;
        const sample = await process.ask(work, size);
        if (sample.result !== (size * (size + 1)) / 2) throw new Error(`${name} gave ${sample.result} for: ${title}`);
        samples.push(sample);
      }
    }
  } finally {
    await Promise.all(entrants.map(({ process }) => process.end()));
  }
  const times = entrants.map(({ samples }) => median(samples.map(({ ms }) => ms)));
  console.log(title);
  entrants.forEach(({ name, samples }, index) => {
    const peak = samples.at(-1)!.peakMb?.toFixed(0).concat(' MB peak') ?? '';
    const ratio = index === 0 ? '' : `Tenuto takes ${(times[0]! / times[index]!).toPrecision(3)} times this`;
    console.log(
      `  ${name.padEnd(13)}${times[index]!.toFixed(0).padStart(7)} ms  n=${samples.length}${peak.padStart(14)}  ${ratio}`,
    );
  });
}

const unknown = positionals.find((id) => !WORKLOADS.some((workload) => workload.id === id));
if (unknown)
  throw new Error(`There is no workload "${unknown}". Choose from: ${WORKLOADS.map(({ id }) => id).join(', ')}`);

const folder = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));
const peers: Peer[] = [];
try {
  peers.push(...(await startOnTemporal(folder, values.address)));
  for (const workload of WORKLOADS) {
    if (positionals.length === 0 || positionals.includes(workload.id)) await measure(workload, peers);
  }
} finally {
  for (const peer of peers) await peer.stop();
  rmSync(folder, { recursive: true });
}
