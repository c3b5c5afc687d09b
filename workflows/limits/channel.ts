import { workflowInfo } from '@temporalio/workflow';
import type { SlotUpdates, SlotRequest } from '../../src/features/limits/protocol.js';
import { FIRST_CHECK_MS, type RunMessage, SLOTS } from '../../src/features/limits/run-protocol.js';
import { askNode, whenQuiet } from '../engine/commands.js';

type Contents = Pick<RunMessage, 'release' | 'abandon' | 'request' | 'verify'>;

interface ChannelListener {
  onUpdates(updates: SlotUpdates): void;
  onFault(error: unknown): void;
  /** Called when no message is left to send. */
  onDrained(): void;
}

const empty = (): Contents => ({ release: [], abandon: [], request: [], verify: [] });

/** A run's messages to the limiter. They are batched, and one batch is in flight at a time, to keep their order. */
export class Channel {
  /** How long the run waits before it next checks on the limiter. */
  quietMs = FIRST_CHECK_MS;
  private next: Contents | undefined;
  private sending: Promise<void> | undefined;

  constructor(private readonly listener: ChannelListener) {}

  get isBusy(): boolean {
    return this.sending !== undefined;
  }

  request(request: SlotRequest): void {
    this.draft().request.push(request);
  }

  release(id: string): void {
    const draft = this.draft();
    draft.request = draft.request.filter((request) => request.id !== id);
    draft.release.push(id);
  }

  abandon(id: string): void {
    this.draft().abandon.push(id);
  }

  verify(id: string): void {
    this.draft().verify.push(id);
  }

  /** Settles once the limiter has answered every message so far. */
  get sent(): Promise<void> | undefined {
    return this.sending;
  }

  private draft(): Contents {
    this.next ??= empty();
    this.sending ??= this.sendAll();
    return this.next;
  }

  private async sendAll(): Promise<void> {
    while (this.next) {
      await whenQuiet();
      const message: RunMessage = { ...this.next, flowRunId: workflowInfo().workflowId, quietMs: this.quietMs };
      this.next = undefined;
      await askNode<SlotUpdates>(SLOTS, message).then(this.listener.onUpdates, this.listener.onFault);
    }
    this.sending = undefined;
    this.listener.onDrained();
  }
}
