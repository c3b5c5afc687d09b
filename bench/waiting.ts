// The peak memory of a worker that holds 1,000 paused runs. Linux only. Usage: npx tsx bench/waiting.ts
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { stopServer } from '../src/platform/server/embedded-server.js';
import { waiting } from './scale/flows.js';
import { CLI } from '../test/support/build-resolver.js';

const RUNS = 1000;
const home = (process.env.TENUTO_HOME = mkdtempSync(join(tmpdir(), 'tenuto-bench-')));
const flows = fileURLToPath(new URL('scale/flows.ts', import.meta.url));
const worker = spawn(process.execPath, [CLI, 'worker', 'start', flows], { stdio: 'ignore' });
try {
  const runs = [];
  for (let n = 0; n < RUNS; n++) runs.push(await waiting.start({ n }, { taskQueue: 'tenuto' }));
  for (const run of runs) while (!(await run.fetchState()).isPaused()) await delay(100);
  const peakKb = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${worker.pid}/status`, 'utf8'))![1]);
  console.log(`${RUNS} paused runs: ${(peakKb / 1024).toFixed(0)} MB peak in the worker`);
} finally {
  worker.kill('SIGKILL');
  await once(worker, 'close');
  await stopServer(home);
  rmSync(home, { recursive: true });
}
