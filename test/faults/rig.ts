import { mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { findBinary } from '../../src/platform/server/find-binary.js';
import { serverFiles } from '../../src/platform/server/protocol.js';
import { startTemporal, type TemporalProcess } from '../../src/platform/server/temporal-process.js';
import { afterFile } from '../support/cleanup.js';
import { eventually, PATIENT } from '../support/eventually.js';
import type { Evidence } from './evidence.js';
import type { Fault } from './plan.js';
import { startProxy } from './proxy.js';
import { SupervisedWorker } from './worker.js';

/** Short, so that leases run out and histories roll over within a trial. */
const SETTINGS = {
  TENUTO_LEASE_SECONDS: '6',
  TENUTO_ROLLOVER_EVENTS: '60',
  TENUTO_LOG_FORMAT: 'json',
  TENUTO_LOG_LEVEL: 'info',
};

/** A server, a blob store and workers that belong to one trial, and the ways to harm them. */
export class Rig {
  readonly workers: SupervisedWorker[] = [];
  readonly faults: Evidence['faults'] = [];
  readonly ledger: string;
  private server: TemporalProcess | undefined;
  private starting: Promise<unknown> | undefined;
  private readonly struck = new Set<SupervisedWorker | 'store' | 'restart'>();
  private readonly healing: Promise<void>[] = [];

  constructor(private readonly home: string) {
    this.ledger = join(home, 'ledger.jsonl');
  }

  /** Also points this process at the rig, whatever its settings were. */
  async start(workers: number): Promise<void> {
    const { home } = this;
    for (const folder of [join(home, 'blobs'), serverFiles(home).folder]) mkdirSync(folder, { recursive: true });
    writeFileSync(join(home, 'no-folder'), '');
    this.pointStoreAt('blobs');
    afterFile(async () => {
      await this.starting;
      return this.server?.stop();
    });
    await this.startServer();

    const proxy = () => startProxy(() => this.server?.port);
    for (const name of Object.keys(process.env)) if (name.startsWith('TEMPORAL_')) delete process.env[name];
    Object.assign(process.env, SETTINGS, {
      TEMPORAL_ADDRESS: (await proxy()).address,
      TEMPORAL_CONFIG_FILE: join(home, 'no-profiles.toml'),
      TENUTO_HOME: home,
      TENUTO_STORAGE: join(home, 'store'),
      FAULTS_LEDGER: this.ledger,
    });
    for (let number = 1; number <= workers; number++) {
      this.workers.push(new SupervisedWorker(await proxy(), join(home, `worker-${number}.log`)));
    }
    await eventually(() => this.workers.every(({ isReady }) => isReady), PATIENT);
  }

  /** Waits until the fault has something sound to strike, and returns once it has struck. It heals by itself. */
  async inject(fault: Fault): Promise<void> {
    const target = await eventually(() => this.targetOf(fault), PATIENT);
    this.struck.add(target);
    const from = Date.now();
    const heal = await this.strike(fault, target);
    const healed = delay(fault.lastsMs).then(async () => {
      await heal();
      this.struck.delete(target);
      this.faults.push({ kind: fault.kind, from, to: Date.now() });
    });
    // `healed()` reports a failure.
    healed.catch(() => {});
    this.healing.push(healed);
  }

  async healed(): Promise<void> {
    await Promise.all(this.healing);
  }

  private targetOf({ kind, victim }: Fault): SupervisedWorker | 'store' | 'restart' | undefined {
    if (kind === 'store' || kind === 'restart') return this.struck.has(kind) ? undefined : kind;
    const sound = this.workers.filter((worker) => worker.isReady && !this.struck.has(worker));
    return sound[Math.floor(victim * sound.length)];
  }

  private async strike(fault: Fault, target: SupervisedWorker | 'store' | 'restart'): Promise<() => unknown> {
    if (target === 'store') {
      this.pointStoreAt('no-folder');
      return () => this.pointStoreAt('blobs');
    }
    if (target === 'restart') {
      const { pid, exited } = this.server!;
      this.server = undefined;
      process.kill(pid, 'SIGKILL');
      await exited;
      return () => this.startServer();
    }
    if (fault.kind === 'freeze') return target.freeze();
    if (fault.kind === 'cut') return target.proxy.cut(fault.isSilent);
    await target.kill();
    return () => {};
  }

  private async startServer(): Promise<void> {
    const starting = startTemporal({ home: this.home, binary: await findBinary(process.env), idleSeconds: 0 });
    await (this.starting = starting.then((server) => (this.server = server)));
  }

  /** Under a link to a plain file every read and write fails, also for root, whom permissions do not stop. */
  private pointStoreAt(name: string): void {
    symlinkSync(name, join(this.home, 'next-store'));
    renameSync(join(this.home, 'next-store'), join(this.home, 'store'));
  }
}
