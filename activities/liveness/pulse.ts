import { Worker } from 'node:worker_threads';
import type { TemporalTarget } from '../../src/client/backend.js';
import { messageOf } from '../../src/errors.js';
import { logWarning } from '../../src/logging/log.js';

const TICK_MS = 250;
/** A gap in the ticks this long means that the event loop was blocked, or the process frozen. */
const BLOCKED_MS = 3000;

export interface StandInData {
  target: TemporalTarget;
  /** When the main thread last ticked, in milliseconds since the epoch. */
  lastTick: BigInt64Array;
}

/** An activity begins (with its token) or ends. */
export type StandInMessage = [id: number, taskToken?: Uint8Array];

/** Ticks for a worker's running activities, and has a thread stand in for them while the event loop is blocked. */
export class Pulse {
  private readonly listeners = new Set<() => void>();
  private readonly shared = new BigInt64Array(new SharedArrayBuffer(8));
  private lastTick = 0;
  private lastBlock = 0;
  private count = 0;
  private running: { timer: NodeJS.Timeout; standIn: Worker } | undefined;

  constructor(private readonly target: TemporalTarget) {}

  /** Returns a function that ends the watch. */
  watch(taskToken: Uint8Array, onTick: () => void): () => void {
    const { standIn } = (this.running ??= this.start());
    const id = this.count++;
    // A copy, since the token is a view on a buffer that may be large.
    standIn.postMessage([id, new Uint8Array(taskToken)] satisfies StandInMessage);
    this.listeners.add(onTick);
    return () => {
      this.listeners.delete(onTick);
      standIn.postMessage([id] satisfies StandInMessage);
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
    const workerData: StandInData = { target: this.target, lastTick: this.shared };
    const standIn = new Worker(new URL('./stand-in.js', import.meta.url), {
      workerData,
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    standIn.on('error', (error) => logWarning(`The heartbeat thread failed: ${messageOf(error)}`)).unref();
    return { standIn, timer: setInterval(() => this.tick(), TICK_MS).unref() };
  }
}
