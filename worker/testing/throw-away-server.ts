import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Backend } from '../../src/platform/backend.js';
import { UsageError } from '../../src/util/errors.js';
import { processWide } from '../../src/util/process-wide.js';
import { openBackend } from '../backend.js';
import { addBackendProvider } from '../../src/platform/backend-providers.js';
import { scriptWorker } from '../script/script-worker.js';
import { stopServer } from '../../src/platform/server/embedded-server.js';

/** What would send a test to a real server or store. */
const REDIRECTED = /^(TEMPORAL_|TENUTO_(HOME|STORAGE|UI_URL|SERVER_))/;
/** If the test process is killed, its server ends by itself this much later. */
const IDLE_SECONDS = 10;

const active = processWide('harness', () => ({ isRunning: false }));

export interface ThrowAwayServer {
  backend: Backend;
  stop(): Promise<void>;
}

/** Points this process, and those that it starts, at `home`. Returns a function that undoes it. */
function redirectSettings(home: string): () => void {
  const before = Object.entries(process.env).filter(([name]) => REDIRECTED.test(name));
  const replaceWith = (settings: object): void => {
    for (const name of Object.keys(process.env)) if (REDIRECTED.test(name)) delete process.env[name];
    Object.assign(process.env, settings);
  };
  replaceWith({
    TENUTO_HOME: home,
    TENUTO_SERVER_IDLE_SECONDS: String(IDLE_SECONDS),
    TEMPORAL_CONFIG_FILE: join(home, 'no-profiles.toml'),
  });
  return () => replaceWith(Object.fromEntries(before));
}

/** Starts a server and a blob store in a temporary folder, and makes all of Tenuto in this process use them. */
export async function startThrowAwayServer(): Promise<ThrowAwayServer> {
  if (active.isRunning) {
    throw new UsageError('This process has a harness already. Share it among the tests, or stop it first.');
  }
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'tenuto-harness-')));
  active.isRunning = true;
  const restoreSettings = redirectSettings(home);
  async function discard(): Promise<void> {
    restoreSettings();
    active.isRunning = false;
    await stopServer(home);
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }

  // A worker that lingers from an earlier flow polls another server.
  await scriptWorker.stop();
  const backend = await openBackend().catch(async (error: unknown) => {
    await discard();
    throw error;
  });
  const withdraw = addBackendProvider({ backend: async () => backend, blobs: backend.blobs });
  let stopping: Promise<void> | undefined;
  async function stop(): Promise<void> {
    try {
      await scriptWorker.stop();
      await backend.close();
    } finally {
      withdraw();
      await discard();
    }
  }
  return { backend, stop: () => (stopping ??= stop()) };
}
