// How long after SIGKILL the same command finishes a task again. Usage: npx tsx bench/recovery.ts
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { stopServer } from '../src/platform/server/embedded-server.js';
import { CLI } from '../test/support/build-resolver.js';

const home = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));
const env = { ...process.env, TENUTO_HOME: home, TENUTO_LOG_LEVEL: 'info' };
const args = [CLI, 'run', 'examples/folder-report.ts', '-p', 'pauseSeconds=0.5', '--id', 'recovery'];

async function killAfterOneFile(): Promise<number> {
  const child = spawn(process.execPath, args, { env, cwd: new URL('..', import.meta.url) });
  for await (const line of createInterface({ input: child.stderr })) {
    if (!line.includes('"taskName":"count-file"')) continue;
    child.kill('SIGKILL');
    await once(child, 'exit');
    return performance.now();
  }
  throw new Error('The example ended without counting a file.');
}

try {
  const killed = await killAfterOneFile();
  console.log(`A task finished ${(((await killAfterOneFile()) - killed) / 1000).toFixed(1)} s after SIGKILL`);
} finally {
  await stopServer(home);
  rmSync(home, { recursive: true });
}
