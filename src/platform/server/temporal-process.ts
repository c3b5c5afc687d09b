import { type ChildProcess, spawn } from 'node:child_process';
import { appendFileSync, renameSync, statSync } from 'node:fs';
import pRetry from 'p-retry';
import { messageOf } from '../../util/errors.js';
import { ServerError } from './errors.js';
import { choosePorts, type Ports, rememberPorts } from './ports.js';
import { type SupervisorOptions, serverFiles } from './protocol.js';
import { lastLines } from '../exec-program.js';
import { NO_NEWS_FLAG, serverArguments } from './server-arguments.js';
import { forgetSetUpIfNew, setUpDatabase } from './set-up-database.js';

const START_TIMEOUT_MS = 90_000;
const STOP_TIMEOUT_MS = 3_000;
const START_ATTEMPTS = 3;
const MAX_LOG_BYTES = 5 * 1024 * 1024;

export interface TemporalProcess extends Ports {
  pid: number;
  exited: Promise<void>;
  stop(): Promise<void>;
}

/** Starts Temporal's development server, and returns once it is ready for runs. */
export async function startTemporal(options: SupervisorOptions): Promise<TemporalProcess> {
  const { home, binary, preferredPort } = options;
  let flags = [NO_NEWS_FLAG];
  try {
    // Another program can take a port between the check and the server's bind, so every failure is retried.
    return await pRetry(async () => launch(options, await choosePorts(home, preferredPort), flags), {
      retries: START_ATTEMPTS - 1,
      minTimeout: 0,
      onFailedAttempt({ error }) {
        if (error.message.includes(`unknown flag: ${NO_NEWS_FLAG}`)) flags = [];
      },
    });
  } catch (error) {
    const { log, folder } = serverFiles(home);
    throw new ServerError(
      `The embedded server (${binary}) did not start:\n${messageOf(error)}\n` +
        `Its log is ${log}. If its database is damaged, move ${folder} away to start with an empty one.`,
    );
  }
}

async function launch({ home, binary }: SupervisorOptions, ports: Ports, flags: string[]): Promise<TemporalProcess> {
  forgetSetUpIfNew(home);
  const child = spawn(binary, [...serverArguments(home, ports), ...flags], { stdio: 'pipe', windowsHide: true });
  const exited = new Promise<void>((resolve) => child.once('close', () => resolve()));
  const stop = async (): Promise<void> => {
    child.kill('SIGTERM');
    const killTimer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await exited.finally(() => clearTimeout(killTimer));
  };
  try {
    tieToThisProcess(child);
    await untilReady(child, serverFiles(home).log);
    rememberPorts(home, ports, child.pid!);
    await setUpDatabase(home, binary, ports.port);
    return { ...ports, pid: child.pid!, exited, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function untilReady(child: ChildProcess, log: string): Promise<void> {
  let recent = '';
  let timer: NodeJS.Timeout;
  return new Promise<void>((resolve, reject) => {
    const read = (text: string): void => {
      appendToLog(log, text);
      recent = (recent + text).slice(-16_000);
      // The banner comes once the server answers and the search attributes are registered.
      if (/^(Temporal )?(Server|UI): /im.test(recent)) resolve();
    };
    child.stdout!.setEncoding('utf8').on('data', read);
    child.stderr!.setEncoding('utf8').on('data', read);
    child.once('error', reject);
    child.once('close', (code, signal) => {
      reject(
        new Error(/^Error: .*/m.exec(recent)?.[0] ?? (lastLines(recent, 5) || `It ended with ${signal ?? code}.`)),
      );
    });
    timer = setTimeout(() => reject(new Error(`It was not ready in ${START_TIMEOUT_MS / 1000} s.`)), START_TIMEOUT_MS);
  }).finally(() => clearTimeout(timer));
}

/**
 * Kills the server when this process ends, even by SIGKILL: a shell waits for our end of a pipe to close.
 * Windows ends children itself.
 */
function tieToThisProcess(child: ChildProcess): void {
  if (process.platform === 'win32' || child.pid === undefined) return;
  const watchdog = spawn('/bin/sh', ['-c', 'read _; kill -9 "$0"', String(child.pid)], {
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // An image without a shell does without the watchdog.
  watchdog.on('error', () => {});
  child.once('exit', () => watchdog.kill('SIGKILL'));
}

function appendToLog(log: string, text: string): void {
  try {
    appendFileSync(log, text);
    if (statSync(log).size > MAX_LOG_BYTES) renameSync(log, `${log}.1`);
  } catch {
    // A full disk or a deleted home must not end the supervisor before it has stopped the server.
  }
}
