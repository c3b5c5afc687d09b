/*
 * A block with a key takes a slot on a limit of one, and then reads the key's record. The slot is kept until its
 * transaction ends. A slot can be lost with a worker, so the record is read again when it is written.
 */
import { type Declaration, declaredId, ticketId } from '../../src/features/limits/declared.js';
import { fitKey } from '../../src/features/limits/declared-ask.js';
import { refusalError } from '../../src/features/limits/errors.js';
import type { SlotRefusal } from '../../src/features/limits/protocol.js';
import type { KeyedValue } from '../../src/features/transactions/run-protocol.js';
import { digest } from '../../src/util/digest.js';
import { TenutoError, UsageError } from '../../src/util/errors.js';
import { logFromFlow } from '../engine/sinks.js';
import { HOLD_PREFIX } from '../limits/slots.js';
import type { WorkflowParts } from '../parts.js';
import type { Block } from './block.js';
import type { JobQueue } from './job-queue.js';

/** No flow can have this name. */
const LIMITER = declaredId({ option: 'concurrency', owner: 'flow', name: 'tenuto:transactions' });
const ONE: Declaration = { limit: 1, readAt: 0 };

const ticketOf = (rootId: string, key: string): string => ticketId(LIMITER, `${HOLD_PREFIX}${rootId}:${digest(key)}`);

const heldByCaller = (key: string): UsageError =>
  new UsageError(
    `The transaction key "${key}" is held by a transaction around this one, so waiting for it would never end. ` +
      'Give the inner block another key.',
  );

const skippedInRerun = (key: string): string =>
  `This rerun skips the transaction with the key "${key}", which has committed, and repeats no call in it, ` +
  'even one that it was to repeat. To run the block again, give it another key.';

export const committedTwice = (key: string): TenutoError =>
  new TenutoError(`Another block with the key "${key}" got there first, so this transaction is rolled back.`);

/** The keys of a run's transactions. */
export class Keys {
  /** The keys of the run's holds, by ticket. */
  private readonly holdKeys = new Map<string, string>();
  private readonly waiters: (() => void)[] = [];
  /** The id of the outermost block in each flow run above this one. */
  callers: string[] = [];

  constructor(
    private readonly parts: Pick<WorkflowParts, 'engine' | 'holds'>,
    private readonly jobs: Pick<JobQueue, 'run'>,
  ) {}

  /** Waits for the block's turn. Gives the value of an earlier block, if this one is to be skipped. */
  async enter(block: Block, key: string): Promise<KeyedValue | undefined> {
    if (block.isInside(key)) throw heldByCaller(key);
    const { root } = block;
    // The blocks of one transaction share a ticket, and take turns here.
    while (block.phase === 'open' && !root.findStaged(key) && this.holdKeys.has(ticketOf(root.id, key))) {
      await new Promise<void>((resolve) => this.waiters.push(resolve));
    }
    const staged = root.findStaged(key);
    if (staged || block.phase !== 'open') return staged;
    await this.lock(block, key);
    const { found } = await this.jobs.run({ type: 'read', key });
    if (!found) return undefined;
    this.release(block);
    const { engine } = this.parts;
    if (engine.flowRun.refreshesCache) logFromFlow(engine, { level: 'warn', args: ['%s', skippedInRerun(key)] });
    return found;
  }

  /** A subflow's slots end with it, so the outermost block takes them again before it commits. */
  async lockTheRest(root: Block): Promise<void> {
    const keys = root.keyed.map(({ key }) => key).sort();
    const repeated = keys.find((key, index) => key === keys[index + 1]);
    if (repeated !== undefined) throw committedTwice(repeated);
    for (const key of keys) if (!this.holdKeys.has(ticketOf(root.id, key))) await this.lock(root, key);
  }

  /** Commits the transaction's keys, or gives the record that another has stored first. */
  async claim(root: Block): Promise<KeyedValue | undefined> {
    const { engine, holds } = this.parts;
    // A run's id may be used again once its history is gone.
    const by = `${root.id}.${engine.flowRun.scheduledTime}`;
    const mayStart = (): boolean => !holds.holdsBack({ guards: this.guardsOf(root) });
    const { found } = await this.jobs.run({ type: 'claim', by, keyed: root.keyed }, { mayStart });
    return found;
  }

  /** The holds without which a call in this block must not start. */
  guardsOf(block: Block | undefined): string[] {
    if (!block) return [];
    return [...this.guardsOf(block.parent), ...block.locks.map((ticket) => this.holdKeys.get(ticket)!)];
  }

  /** Frees the block's slots, if it has any left, and lets the blocks that wait for it look again. */
  release(block: Block): void {
    for (const ticket of block.locks.splice(0)) {
      const holdKey = this.holdKeys.get(ticket)!;
      this.holdKeys.delete(ticket);
      this.parts.engine.journal.forget(holdKey);
      this.parts.holds.release(holdKey);
    }
    for (const waiter of this.waiters.splice(0)) waiter();
  }

  private async lock(block: Block, key: string): Promise<void> {
    const { engine, holds } = this.parts;
    const { id: flowRunId, name } = engine.flowRun;
    const id = ticketOf(block.root.id, key);
    const inside = this.callers.length > 0 ? this.callers.map((caller) => ticketOf(caller, key)) : undefined;
    const request = { id, keys: [], occupy: 1, name, flowRunId, inside, key: fitKey(key), declared: ONE };
    const refusal = await new Promise<SlotRefusal | null>((resolve) => {
      const { key: holdKey, isLive } = engine.journal.call('transaction lock', resolve);
      const end = (outcome: SlotRefusal | null): void => engine.journal.finishSoon(holdKey, outcome);
      this.holdKeys.set(id, holdKey);
      block.locks.push(id);
      if (!isLive) return;
      // The slot was granted while the flow was being replayed.
      if (holds.get(holdKey)?.wasGranted) return end(null);
      holds.listen(holdKey, { settled: (decision) => end(decision.type === 'refused' ? decision : null) });
      holds.ask(holdKey, { request, outlastsSuspension: true });
    });
    if (refusal) throw refusal.reason === 'deadlock' ? heldByCaller(key) : refusalError(refusal);
  }
}
