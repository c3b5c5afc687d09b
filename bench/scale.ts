// Runs far beyond Temporal's limits, each in a process of its own. Usage: npx tsx bench/scale.ts [CASE...]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stopServer } from '../src/platform/server/embedded-server.js';
import { startPeer } from './harness/peer-process.js';
import { nodeCommand } from './harness/peer.js';

const counted = (size: number) => ({ size, expected: (size * (size + 1)) / 2 });

const CASES = {
  map: { title: 'A map of 250,000', ...counted(250_000) },
  fiveMaps: { title: 'Five maps of 100,000 in a row', size: 100_000, expected: 5 * counted(100_000).expected },
  submits: { title: '10,000 separate submits', ...counted(10_000) },
  row: { title: '20,000 calls in a row', ...counted(20_000) },
  subflows: { title: '3,000 subflows', ...counted(3000) },
  text: { title: '100 MB of text from task to task', size: 1e8, expected: 1e8 },
  bytes: { title: '100 MB of bytes from task to task', size: 1e8, expected: 1e8 },
  mappedInputs: { title: '2,000 inputs of 100 KB, mapped', ...counted(2000) },
  submittedInputs: { title: '2,000 inputs of 100 KB, submitted', ...counted(2000) },
};

const wanted = process.argv.slice(2);
const home = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));
try {
  for (const [name, { title, size, expected }] of Object.entries(CASES)) {
    if (wanted.length > 0 && !wanted.includes(name)) continue;
    const peer = startPeer(nodeCommand('../scale/main.ts', { TENUTO_HOME: home }));
    const { result, ms, peakMb, note } = await peer.ask(name, size).finally(peer.end);
    if (result !== expected) throw new Error(`${title} gave ${result}, not ${expected}.`);
    console.log(`${title.padEnd(36)}${(ms / 1000).toFixed(1).padStart(7)} s${peakMb!.toFixed(0).padStart(6)} MB peak`);
    if (note) console.log(`  ${note}`);
  }
} finally {
  await stopServer(home);
  rmSync(home, { recursive: true });
}
