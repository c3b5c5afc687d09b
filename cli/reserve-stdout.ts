/*
 * Keeps stdout for a command's result while users' code runs in this process. Loggers, threads and child processes
 * write to file descriptor 1 itself, and Node has no dup2. So one `cat` keeps the real stdout open, the descriptor is
 * closed, and a pipe to a second `cat`, which writes to stderr, gets its number: the lowest that is free. The command
 * stays one process, with its own signals, terminal and exit code. Each `cat` ends when its pipe does.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { Console } from 'node:console';
import { closeSync, existsSync, fstatSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import type { Socket } from 'node:net';
import type { Writable } from 'node:stream';

const CAT = '/bin/cat';

let results: Writable | undefined;
let closeResults: (() => Promise<void>) | undefined;

/** Where a command's results go. */
export const resultStream = (): Writable => results ?? process.stdout;

/** A process that copies its input to a descriptor of this one. */
function startRelay(to: number): { child: ChildProcess; input: Socket } {
  const [program, ...args] = existsSync(CAT) ? [CAT] : [process.execPath, '-e', 'process.stdin.pipe(process.stdout)'];
  // Detached, so that Ctrl-C does not end it.
  const child: ChildProcess = spawn(program!, args, { stdio: ['pipe', to, 2], detached: true, env: {} });
  const input = child.stdin as Socket;
  input.on('error', () => undefined);
  input.unref();
  child.unref();
  return { child, input };
}

/** As on a terminal, or after `2>&1`. */
function isStdoutStderr(): boolean {
  const [stdout, stderr] = [fstatSync(1), fstatSync(2)];
  return stdout.dev === stderr.dev && stdout.ino === stderr.ino;
}

function moveDescriptor(): void {
  const holder = startRelay(1);
  const ended = new Promise<number | null>((resolve) => holder.child.once('exit', resolve));
  results = holder.input;
  closeResults = async () => {
    holder.child.ref();
    holder.input.end();
    // A reader that leaves early, such as `head`, ends `cat` by a signal, which is no failure.
    if (await ended) process.exitCode = 1;
  };
  closeSync(1);
  const { input } = startRelay(2);
  // Those who write to a descriptor directly do not expect EAGAIN.
  (Reflect.get(input, '_handle') as { setBlocking(isBlocking: boolean): void }).setBlocking(true);
}

/** From now on, all but `resultStream()` goes to stderr. Call it while no file is being opened. */
export function reserveStdout(): void {
  const { stdout, stderr } = process;
  results = stdout;
  if (process.platform !== 'win32' && !isStdoutStderr()) moveDescriptor();
  Object.defineProperty(process, 'stdout', { configurable: true, enumerable: true, get: () => stderr });
  syncBuiltinESMExports();
  globalThis.console = new Console(stderr);
}

/** Resolves when the results are written. Descriptor 1 stays open, for what logs as the process exits. */
export async function flushOutput(): Promise<void> {
  await new Promise((resolve) => process.stderr.write('', resolve));
  if (closeResults) await closeResults();
  else await new Promise((resolve) => resultStream().write('', resolve));
}
