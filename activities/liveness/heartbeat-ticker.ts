import { Worker } from 'node:worker_threads';
import type { TemporalTarget } from '../../src/platform/backend.js';
import { messageOf } from '../../src/util/errors.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { TokenTable } from './token-table.js';

const TICK_MS = 250;
/** A gap in the ticks this long means that the event loop was blocked, or the process frozen. */
const BLOCKED_MS = 3000;

export interface StandInData {
  target: TemporalTarget;
  /** When the main thread last ticked, in milliseconds since the epoch. */
  lastTick: BigInt64Array;
  tokens: SharedArrayBuffer;
}

/** Ticks for a worker's running activities, and has a thread stand in for them while the event loop is blocked. */
export class HeartbeatTicker {
  private readonly listeners = new Set<() => void>();
  private readonly shared = new BigInt64Array(new SharedArrayBuffer(8));
  private lastTick = 0;
  private lastBlock = 0;
  private readonly tokens = new TokenTable();
  private running: { timer: NodeJS.Timeout; standIn: Worker } | undefined;

  constructor(private readonly target: TemporalTarget) {}

  /** Returns a function that ends the watch. */
  watch(taskToken: Uint8Array, onTick: () => void): () => void {
    this.running ??= this.start();
    const removeToken = this.tokens.add(taskToken);
    this.listeners.add(onTick);
    return () => {
      this.listeners.delete(onTick);
      removeToken();
    };
  }

  wasBlockedSince(time: number): boolean {
    return Date.now() - this.lastTick > BLOCKED_MS || this.lastBlock >= time;
  }

  async stop(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    clearInterval(running?.timer);
    await running?.standIn.terminate();
  }

  private tick(): void {
    const now = Date.now();
    if (this.lastTick > 0 && now - this.lastTick > BLOCKED_MS) this.lastBlock = now;
    this.lastTick = now;
    Atomics.store(this.shared, 0, BigInt(now));
    for (const listener of this.listeners) listener();
  }

  private start(): { timer: NodeJS.Timeout; standIn: Worker } {
    this.tick();
    const workerData: StandInData = { target: this.target, lastTick: this.shared, tokens: this.tokens.memory };
    const standIn = new Worker(new URL('./heartbeat-thread.js', import.meta.url), {
      workerData,
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    standIn.on('error', (error) => logWarning(`The heartbeat thread failed: ${messageOf(error)}`)).unref();
    return { standIn, timer: setInterval(() => this.tick(), TICK_MS).unref() };
  }
}
