// What finding the embedded server adds to a process's first call, beside the bare SDK that is told the address.
// Usage: npm run with-build -- bench/open-backend.ts [rounds]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startServer, stopServer } from '../src/platform/server/embedded-server.js';
import { median } from './harness/peer-process.js';
import { builtSpecifier } from '../test/support/build-resolver.js';

const rounds = Number(process.argv[2] ?? 15);
const home = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));
const { address } = await startServer(home);

const CLIENTS = {
  bare: `import { Client, Connection } from '@temporalio/client';
    const temporal = new Client({ connection: await Connection.connect({ address: '${address}' }) });`,
  tenuto: `import { openBackend } from ${builtSpecifier('worker/backend.ts')};
    const { temporal } = await openBackend();`,
};

function millisecondsToFirstAnswer(client: string): number {
  const code = `${client} console.log((await temporal.workflow.count()).count, performance.now());`;
  const options = { cwd: new URL('..', import.meta.url), env: { TENUTO_HOME: home }, encoding: 'utf8' } as const;
  const [count, ms] = execFileSync(process.execPath, ['--input-type=module', '-e', code], options).split(' ');
  if (count !== '0') throw new Error(`A new server has no workflows, but the count was ${count}.`);
  return Number(ms);
}

try {
  const pairs = Array.from({ length: rounds }, () => Object.values(CLIENTS).map(millisecondsToFirstAnswer));
  const [bare, tenuto] = [0, 1].map((side) => median(pairs.map((pair) => pair[side]!))) as [number, number];
  console.log(`bare SDK ${bare.toFixed(0)} ms, Tenuto ${tenuto.toFixed(0)} ms, ratio ${(tenuto / bare).toFixed(2)}`);
} finally {
  await stopServer(home);
  rmSync(home, { recursive: true });
}
