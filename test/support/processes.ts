import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterFile } from './cleanup.js';
import { eventually } from './eventually.js';
import { ROOT } from './paths.js';

export const CLI = join(ROOT, 'dist', 'cli', 'main.js');
const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;

export interface ProcessOptions {
  cwd?: string;
  /** Added to this process's environment. `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  input?: string;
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
  const child = spawn(program, args, { cwd: options.cwd ?? ROOT, env });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  child.on('error', (error) => (output.stderr += error.message));
  child.stdin.on('error', () => {}).end(options.input);

  let ended = false;
  const exited = new Promise<Outcome>((resolve) => {
    child.once('close', (code, signal) => ((ended = true), resolve({ code, signal, ...output })));
    // A grandchild that inherited the pipes would hold them open after a kill.
    child.once('exit', (_, signal) => {
      if (signal) setTimeout(() => [child.stdout, child.stderr].forEach((pipe) => pipe.destroy()), 1_000).unref();
    });
  });
  const kill = (signal: NodeJS.Signals = 'SIGKILL'): Promise<Outcome> => (child.kill(signal), exited);
  afterFile(kill);

  async function waitFor(pattern: RegExp | string): Promise<string> {
    const matches = (line: string): boolean =>
      typeof pattern === 'string' ? line.includes(pattern) : pattern.test(line);
    const find = (): string | undefined => `${output.stdout}\n${output.stderr}`.split('\n').find(matches);
    await eventually(() => find() ?? ended).catch(() => {});
    const line = find();
    if (line !== undefined) return line;
    throw new Error(`No line matched ${String(pattern)}. The output was:\n${output.stdout}\n${output.stderr}`);
  }

  return Object.assign(output, { pid: child.pid!, exited, waitFor, kill });
}

export const startTenuto = (args: string[], options?: ProcessOptions): TestProcess =>
  startProcess(process.execPath, [CLI, ...args], options);

/** Runs a TypeScript file through tsx's loader, in one process so that a kill reaches it. */
export const startScript = (file: string, args: string[] = [], options?: ProcessOptions): TestProcess =>
  startProcess(process.execPath, ['--import', TSX, file, ...args], options);

export const tenuto = (args: string[], options?: ProcessOptions): Promise<Outcome> => startTenuto(args, options).exited;

export const runScript = (file: string, args?: string[], options?: ProcessOptions): Promise<Outcome> =>
  startScript(file, args, options).exited;

/** Runs a command with `--json`, which must succeed, and parses what it prints. */
export async function tenutoJson<T = unknown>(args: string[], options?: ProcessOptions): Promise<T> {
  const { code, stdout, stderr } = await tenuto([...args, '--json'], options);
  if (code !== 0) throw new Error(`tenuto ${args.join(' ')} exited with ${code}:\n${stderr}`);
  return JSON.parse(stdout) as T;
}
