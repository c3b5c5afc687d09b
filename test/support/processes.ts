import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CLI } from './build-resolver.js';
import { afterFile } from './cleanup.js';
import { eventually, unexpectedExits } from './eventually.js';
import { ROOT, tempDir } from './paths.js';
import { isProduction } from './production.js';

const WITH_BUILD = join(ROOT, 'test/support/with-build.ts');
const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;

export interface ProcessOptions {
  cwd?: string;
  /** Added to this process's environment. `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  input?: string;
  user?: { uid: number; gid: number };
}

export interface Outcome {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

export interface TestProcess {
  readonly pid: number;
  readonly stdout: string;
  readonly stderr: string;
  readonly exited: Promise<Outcome>;
  /** The first line of either stream that matches. Fails if the process ends without one. */
  waitFor(pattern: RegExp | string): Promise<string>;
  /** Sends SIGKILL, or another signal, and waits for the end. */
  kill(signal?: NodeJS.Signals): Promise<Outcome>;
}

/** Starts a process and collects its output. It is killed after the test file if it is still there. */
export function startProcess(program: string, args: string[], options: ProcessOptions = {}): TestProcess {
  const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined, ...options.env };
  const child = spawn(program, args, { ...options.user, cwd: options.cwd ?? ROOT, env });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  child.on('error', (error) => (output.stderr += error.message));
  child.stdin.on('error', () => {}).end(options.input);

  let ended = false;
  const exited = new Promise<Outcome>((resolve) => {
    child.once('close', (code, signal) => {
      ended = true;
      resolve({ code, signal, stdout: output.stdout, stderr: output.stderr });
    });
    // A grandchild that inherited the pipes would hold them open after a kill.
    child.once('exit', (_, signal) => {
      if (signal) setTimeout(() => [child.stdout, child.stderr].forEach((pipe) => pipe.destroy()), 1_000).unref();
    });
  });
  const kill = (signal: NodeJS.Signals = 'SIGKILL'): Promise<Outcome> => {
    child.kill(signal);
    return exited;
  };
  afterFile(kill);

  async function waitFor(pattern: RegExp | string): Promise<string> {
    const matches = (line: string): boolean =>
      typeof pattern === 'string' ? line.includes(pattern) : pattern.test(line);
    const find = (): string | undefined => `${output.stdout}\n${output.stderr}`.split('\n').find(matches);
    const cause = await eventually(() => find() ?? ended).catch((error: unknown) => error);
    const line = find();
    if (line !== undefined) return line;
    throw new Error(`No line matched ${String(pattern)}. The output was:\n${output.stdout}\n${output.stderr}`, {
      cause,
    });
  }

  return Object.assign(output, { pid: child.pid!, exited, waitFor, kill });
}

/** Has `eventually` give up once `worker` has failed, unless the test asks for its end by `exited` or `kill`. */
function failWaitsOnExit(worker: TestProcess): TestProcess {
  const { exited, kill } = worker;
  const failure = new Error();
  let isExpected = false;
  function expectExit(): Promise<Outcome> {
    isExpected = true;
    unexpectedExits.delete(failure);
    return exited;
  }
  void exited.then(({ code, stderr }) => {
    if (isExpected || !code) return;
    failure.message = `A worker exited with ${code}:\n${stderr}`;
    unexpectedExits.add(failure);
  });
  worker.kill = (signal) => {
    void expectExit();
    return kill(signal);
  };
  return Object.defineProperty(worker, 'exited', { get: expectExit });
}

export function startTenuto(args: string[], options?: ProcessOptions): TestProcess {
  const isWorker = args[0] === 'worker';
  // In production, workers share no home with each other or with their clients.
  const folders = isWorker && isProduction() ? { TENUTO_HOME: tempDir() } : {};
  const started = startProcess(process.execPath, [CLI, ...args], { ...options, env: { ...folders, ...options?.env } });
  return isWorker ? failWaitsOnExit(started) : started;
}

/** Runs a TypeScript file through tsx's loader, in one process so that a kill reaches it. */
export const startScript = (file: string, args: string[] = [], options?: ProcessOptions): TestProcess =>
  startProcess(process.execPath, ['--import', TSX, file, ...args], options);

/** The same for a script that imports modules of the source. */
export const startInternalScript = (file: string, args: string[] = []): TestProcess =>
  startScript(WITH_BUILD, [file, ...args]);

export const tenuto = (args: string[], options?: ProcessOptions): Promise<Outcome> => startTenuto(args, options).exited;

export const runScript = (file: string, args?: string[], options?: ProcessOptions): Promise<Outcome> =>
  startScript(file, args, options).exited;

/** Runs a command with `--json`, which must succeed, and parses what it prints. */
export async function tenutoJson<T = unknown>(args: string[], options?: ProcessOptions): Promise<T> {
  const { code, stdout, stderr } = await tenuto([...args, '--json'], options);
  if (code !== 0) throw new Error(`tenuto ${args.join(' ')} exited with ${code}:\n${stderr}`);
  return JSON.parse(stdout) as T;
}
