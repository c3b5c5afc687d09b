import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterFile } from '../support/cleanup.js';
import { ROOT } from '../support/paths.js';
import { CLI } from '../support/build-resolver.js';
import type { Proxy } from './proxy.js';

const FLOWS = join(ROOT, 'test', 'faults', 'flows.ts');
const RESTART_MS = 500;

/** `tenuto worker start` behind a proxy of its own, started again whenever it ends, as a supervisor would. */
export class SupervisedWorker {
  isReady = false;
  readonly deaths: string[] = [];
  private child!: ChildProcess;
  private restart: NodeJS.Timeout | undefined;
  private isRetired = false;

  constructor(
    readonly proxy: Proxy,
    private readonly log: string,
  ) {
    this.start();
    afterFile(() => {
      this.isRetired = true;
      clearTimeout(this.restart);
      return this.kill();
    });
  }

  async kill(): Promise<void> {
    this.isReady = false;
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }

  /** Returns a function that thaws it. */
  freeze(): () => void {
    const { child } = this;
    child.kill('SIGSTOP');
    return () => void child.kill('SIGCONT');
  }

  private start(): void {
    const env = { ...process.env, TEMPORAL_ADDRESS: this.proxy.address };
    const child = spawn(process.execPath, [CLI, 'worker', 'start', FLOWS], {
      env,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.child = child;
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      appendFileSync(this.log, text);
      if (text.includes('Worker started') && child.exitCode === null) this.isReady = true;
    });
    child.once('exit', (code, signal) => {
      // One that cannot reach the server or the store as it starts is right to give up.
      if (this.isReady)
        this.deaths.push(`Worker ${child.pid} ended by itself with ${signal ?? code}. See ${this.log}.`);
      this.isReady = false;
      if (!this.isRetired) this.restart = setTimeout(() => this.start(), RESTART_MS);
    });
  }
}
