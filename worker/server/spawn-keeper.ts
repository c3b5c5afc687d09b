import { spawn } from 'node:child_process';
import { mkdirSync, realpathSync } from 'node:fs';
import { parse } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../src/errors.js';
import { ensureHome, type Environment, numberSetting } from '../../src/settings.js';
import { callKeeper, type KeeperCall } from './call-keeper.js';
import { latestClaim } from './claims.js';
import { ServerError } from './errors.js';
import { findBinary } from './find-binary.js';
import { type Intent, type KeeperOptions, serverFiles } from './protocol.js';

const KEEPER_MAIN = fileURLToPath(new URL('./keeper-main.js', import.meta.url));
const DEFAULT_IDLE_SECONDS = 300;
const HIGHEST_PORT = 64_000;

/** Starts a keeper and calls whichever one then owns the home. Gives `undefined` if that one went away meanwhile. */
export async function spawnKeeper(home: string, intent: Intent, env: Environment): Promise<KeeperCall | undefined> {
  const options = await keeperOptions(home, env);
  const keeper = spawn(process.execPath, [KEEPER_MAIN, JSON.stringify(options)], {
    cwd: parse(options.home).root,
    env: keeperEnvironment(env, options.home),
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
    windowsHide: true,
  });
  let complaint = '';
  let ended = false;
  keeper.stderr.setEncoding('utf8').on('data', (text: string) => (complaint += text));
  keeper.once('error', (error) => (complaint += error.message)).once('close', () => (ended = true));
  try {
    for (; ; await delay(15)) {
      const isLastTry = ended;
      const call = await callKeeper(latestClaim(home).claim, intent);
      if (call) return call;
      if (isLastTry && complaint) throw new ServerError(complaint.trim());
      if (isLastTry) return undefined;
    }
  } finally {
    keeper.stderr.destroy();
    keeper.unref();
  }
}

async function keeperOptions(home: string, env: Environment): Promise<KeeperOptions> {
  const idleSeconds = numberSetting('TENUTO_SERVER_IDLE_SECONDS', DEFAULT_IDLE_SECONDS, env);
  const port = numberSetting('TENUTO_SERVER_PORT', 0, env);
  if (!Number.isInteger(port) || port > HIGHEST_PORT) {
    throw new UsageError(`TENUTO_SERVER_PORT is ${port}. Set it to a whole number up to ${HIGHEST_PORT}, or unset it.`);
  }
  const binary = await findBinary(env);
  mkdirSync(serverFiles(ensureHome(home)).folder, { recursive: true });
  return { home: realpathSync(home), binary, idleSeconds, preferredPort: port || undefined };
}

/** Neither the caller's loaders and debugger nor its Temporal settings are meant for the server. */
function keeperEnvironment(env: Environment, home: string): Environment {
  const inherited = Object.entries(env).filter(([name]) => !/^(TEMPORAL_|NODE_)/.test(name));
  return {
    ...Object.fromEntries(inherited),
    TEMPORAL_VERSION_CHECK_DISABLED: '1',
    TEMPORAL_CONFIG_FILE: `${serverFiles(home).folder}/no-profiles.toml`,
  };
}
