import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stopServer } from '../../src/platform/server/embedded-server.js';
import { leaseServer } from '../../src/platform/server/lease.js';

export function useTestSettings(home: string): void {
  // A developer's own settings must never send the tests to their real server or store.
  for (const name of Object.keys(process.env)) {
    if (/^(TEMPORAL_|TENUTO_(STORAGE|SERVER_))/.test(name)) delete process.env[name];
  }
  Object.assign(process.env, {
    TENUTO_HOME: home,
    TENUTO_TEMPORAL_SOURCE: 'pypi',
    TENUTO_SERVER_IDLE_SECONDS: '60',
    // The server then spends less of the tests' CPU time on collecting garbage.
    GOGC: '400',
    TENUTO_MISSING_CODE_SECONDS: '1',
    TEMPORAL_CONFIG_FILE: join(home, 'no-profiles.toml'),
  });
}

/** One real embedded server for the whole run. Test files and their child processes inherit the way to it. */
export default async function setup(): Promise<() => Promise<void>> {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'tenuto-home-')));
  useTestSettings(home);
  const lease = await leaseServer(home, process.env);
  return async () => {
    lease.release();
    await stopServer(home);
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  };
}
