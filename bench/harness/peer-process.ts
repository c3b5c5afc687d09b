import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createInterface } from 'node:readline';

export interface Sample {
  result: number;
  ms: number;
  note?: string;
  peakMb?: number;
}

export interface Command {
  program: string;
  args: string[];
  env?: Record<string, string | undefined>;
}

export interface PeerProcess {
  ask(work: string, size: number): Promise<Sample>;
  end(): Promise<void>;
}

function start({ program, args, env }: Command) {
  const child = spawn(program, args, { env: { ...process.env, ...env } });
  let errors = '';
  child.stderr.on('data', (text) => (errors = (errors + text).slice(-4000)));
  const closed = once(child, 'close');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function nextLine(): Promise<string> {
    const { value, done } = await lines.next();
    if (done) throw new Error(`${args.join(' ')} ended without an answer:\n${errors}`);
    return value;
  }
  return { child, closed, nextLine };
}

/** Linux only. A process's own `maxRSS` would not do: it starts at the size of the parent that forked it. */
async function peakMbOf(pid: number): Promise<number | undefined> {
  const kilobytes = /VmHWM:\s*(\d+)/.exec(await readFile(`/proc/${pid}/status`, 'utf8').catch(() => ''))?.[1];
  return kilobytes ? Number(kilobytes) / 1024 : undefined;
}

/** A warm process that answers one round after another. */
export function startPeer(command: Command): PeerProcess {
  const { child, closed, nextLine } = start(command);
  return {
    async ask(work, size) {
      child.stdin.write(`${work} ${size}\n`);
      for (;;) {
        const line = await nextLine();
        if (line.startsWith('{"result"')) return { ...JSON.parse(line), peakMb: await peakMbOf(child.pid!) };
      }
    },
    async end() {
      child.kill('SIGKILL');
      await closed;
    },
  };
}

/** A script that prints its result, timed from start to exit. */
export async function timeScript(command: Command): Promise<Sample> {
  const began = performance.now();
  const { closed, nextLine } = start(command);
  const result = Number(await nextLine());
  await closed;
  return { result, ms: performance.now() - began };
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;
