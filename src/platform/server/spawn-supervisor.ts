import { spawn } from 'node:child_process';
import { mkdirSync, realpathSync } from 'node:fs';
import { parse } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../util/errors.js';
import { ensureHome, type Environment, numberSetting } from '../settings.js';
import { callSupervisor, type SupervisorCall } from './call-supervisor.js';
import { latestClaim } from './claims.js';
import { ServerError } from './errors.js';
import { findBinary } from './find-binary.js';
import { type Intent, type SupervisorOptions, serverFiles } from './protocol.js';

const SUPERVISOR_MAIN = fileURLToPath(new URL('./supervisor-main.js', import.meta.url));
const DEFAULT_IDLE_SECONDS = 300;
const HIGHEST_PORT = 64_000;

/** Starts a supervisor and calls whichever one then owns the home. Gives `undefined` if that one went away meanwhile. */
export async function spawnSupervisor(
  home: string,
  intent: Intent,
  env: Environment,
): Promise<SupervisorCall | undefined> {
  const options = await supervisorOptions(home, env);
  const supervisor = spawn(process.execPath, [SUPERVISOR_MAIN, JSON.stringify(options)], {
    cwd: parse(options.home).root,
    env: supervisorEnvironment(env, options.home),
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
    windowsHide: true,
  });
  let errorOutput = '';
  let ended = false;
  supervisor.stderr.setEncoding('utf8').on('data', (text: string) => {
    errorOutput += text;
  });
  supervisor.once('error', (error) => {
    errorOutput += error.message;
  });
  supervisor.once('close', () => {
    ended = true;
  });
  try {
    for (; ; await delay(15)) {
      const isLastTry = ended;
      const call = await callSupervisor(latestClaim(home).claim, intent);
      if (call) return call;
      if (isLastTry && errorOutput) throw new ServerError(errorOutput.trim());
      if (isLastTry) return undefined;
    }
  } finally {
    supervisor.stderr.destroy();
    supervisor.unref();
  }
}

async function supervisorOptions(home: string, env: Environment): Promise<SupervisorOptions> {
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
function supervisorEnvironment(env: Environment, home: string): Environment {
  const inherited = Object.entries(env).filter(([name]) => !/^(TEMPORAL_|NODE_)/.test(name));
  return {
    ...Object.fromEntries(inherited),
    TEMPORAL_VERSION_CHECK_DISABLED: '1',
    TEMPORAL_CONFIG_FILE: `${serverFiles(home).folder}/no-profiles.toml`,
  };
}
