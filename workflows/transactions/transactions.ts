/*
 * A block collects a step for each of its runs that completes. When its function has ended and its runs have too, it
 * hands the steps to the block around it, or else commits them. After an error or a stop it rolls them back.
 *
 * Nothing here is saved. Steps come with the runs' reports, and each job is a call in the journal, so the replay that
 * follows a rollover or a suspension brings every block back to where it was.
 */
import { AsyncLocalStorage } from '@temporalio/workflow';
import { isFlowTarget, labelOf, type Target } from '../../src/core/definitions/definition.js';
import { isPromised, stateOfReturned } from '../../src/core/futures/final-state.js';
import { quietly } from '../../src/core/futures/future.js';
import { passMark } from '../../src/core/runs/restarting.js';
import { CancelledRunError } from '../../src/core/states/errors.js';
import { fromStateRecord } from '../../src/core/states/record.js';
import { errorOf, type State } from '../../src/core/states/state.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { type JoiningOptions, type KeyedValue, rolledBackState } from '../../src/features/transactions/run-protocol.js';
import { type Engine, type EnginePart, skipsCalls } from '../engine/engine.js';
import type { StartedCall } from '../engine/flow-scope.js';
import { noteTransactionEnd } from '../engine/transaction-ends.js';
import { abortWaits } from '../flow/skipped-calls.js';
import type { WorkflowParts } from '../parts.js';
import { Block } from './block.js';
import { FailedHooks } from './failed-hooks.js';
import { JobQueue } from './job-queue.js';
import { committedTwice, Keys } from './keys.js';
import type { Submitted } from './open-calls.js';
import { runHooks } from './run-hooks.js';
import { type ShieldCall, Shields } from './shields.js';
import { Staging } from './staging.js';
import { hasHook, type HeldStep, packSteps } from './steps.js';

/** A flow that catches each error and calls again must still come to an end. */
const MAX_ABORTS = 10;

/** What is around the flow's code that is running now. */
interface Enclosure {
  block?: Block | undefined;
  shield?: ShieldCall | undefined;
}

const byOrder = (a: { order: number }, b: { order: number }): number => a.order - b.order;

/** The transactions and shields of one flow attempt. */
export class Transactions implements EnginePart {
  private readonly engine: Engine;
  private readonly enclosures = new AsyncLocalStorage<Enclosure>();
  private readonly open = new Set<Block>();
  private readonly failedHooks = new FailedHooks();
  private readonly jobs: JobQueue;
  private readonly keys: Keys;
  private readonly shields: Shields;
  private readonly staging: Staging;
  /** How many pauses there have been under each `keyMark`. */
  private readonly pauseCounts = new Map<string, number>();
  /** The whole body of a subflow that takes part in its caller's transaction. */
  private joined: Block | undefined;
  private blocks = 0;
  private aborts = 0;

  constructor(parts: Pick<WorkflowParts, 'engine' | 'holds'>) {
    this.engine = parts.engine;
    this.jobs = new JobQueue(this.engine);
    this.keys = new Keys(parts, this.jobs);
    this.shields = new Shields(this.engine);
    this.staging = new Staging(this.engine);
    this.engine.currentShield = () => this.enclosure.shield;
    this.engine.currentKeyMark = () => this.enclosure.block?.keyMark;
  }

  get isBusy(): boolean {
    return this.jobs.isBusy;
  }

  get hasUnsettledCalls(): boolean {
    return this.open.size > (this.joined && this.open.has(this.joined) ? 1 : 0);
  }

  get holdsStop(): boolean {
    return !this.engine.isHalted && (this.open.size > 0 || this.shields.isAnyUp);
  }

  get refusesRestart(): string | undefined {
    return this.open.size > 0 ? 'while a transaction is open, which the next pass could not roll back' : undefined;
  }

  private get enclosure(): Enclosure {
    return this.enclosures.getStore() ?? { block: this.joined };
  }

  startWork(): void {
    this.jobs.startWork();
  }

  /** In a stopped run, what the flow still waits for once all work has ended would never come. */
  onIdle(): void {
    const { engine } = this;
    if (!engine.isStopping || !engine.stopReason || engine.isHalted) return;
    this.shields.watchTime();
    if (this.shields.isAnyUp || this.isBusy || !(engine.isDrained || engine.isOverdue)) return;
    const error = new CancelledRunError(engine.stopReason);
    if (this.aborts < MAX_ABORTS && abortWaits(error)) {
      this.aborts++;
      return engine.wake();
    }
    // The innermost only, so that the error passes through the flow's code between them and the outer ones.
    const stuck = [...this.open].filter(({ abort, children }) => abort && children.size === 0);
    for (const block of stuck) block.fail(error);
    if (stuck.length > 0) engine.wake();
  }

  reviseFinalState(state: State): State {
    return this.failedHooks.nameIn(state);
  }

  shield<T>(fn: () => T): Promise<Awaited<T>> {
    const { enclosure } = this;
    return this.shields.run((shield) => this.enclosures.run({ ...enclosure, shield }, fn));
  }

  /** The pauses of a block with a key are counted apart, so that skipping the block renumbers no other. */
  nextPauseKey(): string | undefined {
    const keyMark = this.enclosure.block?.keyMark;
    if (keyMark === undefined) return undefined;
    const count = (this.pauseCounts.get(keyMark) ?? 0) + 1;
    this.pauseCounts.set(keyMark, count);
    return `pause-${passMark(this.engine.pass)}${keyMark}-${count}`;
  }

  /** Makes a call of a task or subflow, as part of the block and the shield around it. */
  enclose<Call extends Submitted>(target: Target, submit: (target: Target) => Call): Call {
    const { shield, block: around } = this.enclosure;
    if (!shield && !around) return submit(target);
    const block = around?.blockForCall(labelOf(target.definition), shield);
    const call = submit({ ...target, shield, ...(block && this.joining(block, target)) });
    const isSkipped = (): boolean => skipsCalls(this.engine, shield);
    shield?.calls.add(call, isSkipped);
    block?.calls.add(call, isSkipped, (future) => block.noteEnd(future));
    return call;
  }

  transaction(fn: () => unknown, key: string | undefined): Promise<unknown> {
    const { shield, block: around } = this.enclosure;
    const block = this.begin(around?.blockForCall('A transaction', shield), shield, key);
    const close = this.hold(block);
    block.result = this.run(block, fn).finally(close);
    return block.result;
  }

  /** Runs a subflow's body as a block of its caller's transaction. If it completes, its report has its steps. */
  async join(callers: string[], runBody: () => Promise<State>): Promise<State> {
    const block = this.begin(undefined, undefined);
    const close = this.hold(block);
    this.joined = block;
    this.keys.callers = callers;
    try {
      const state = await block.unlessFailed(runBody());
      if (!state.isCompleted() || this.engine.isStopping) await this.undo(block);
      else this.handToCaller(block);
      return state;
    } catch (error) {
      await this.undo(block);
      throw error;
    } finally {
      close();
    }
  }

  /** For a subflow whose body completed and whose attempt then did not, as when a rule rejects its state. */
  async abandon(): Promise<void> {
    if (this.joined?.phase !== 'succeeded' || this.engine.isHalted) return;
    this.engine.isStopping = true;
    await this.undo(this.joined);
  }

  private begin(parent: Block | undefined, shield: ShieldCall | undefined, key?: string): Block {
    this.blocks++;
    return new Block(`${this.engine.idPrefix}transaction-${this.blocks}`, parent, shield, key);
  }

  /** Makes the run, and the block around `block`, wait until the returned function is called. */
  private hold(block: Block): () => void {
    const release = block.parent?.calls.hold();
    this.open.add(block);
    block.parent?.children.add(block);
    return () => {
      this.open.delete(block);
      block.parent?.children.delete(block);
      this.keys.release(block);
      release?.();
      this.engine.wake();
    };
  }

  /** What a call in `block` adds to its target. */
  private joining(block: Block, target: Target): Partial<Target> {
    const options: JoiningOptions = {
      inTransaction: isFlowTarget(target) ? [...this.keys.callers, block.root.id] : true,
    };
    if (block.keyMark !== undefined) options.keyMark = block.keyMark;
    const guards = [...(target.guards ?? []), ...this.keys.guardsOf(block)];
    return {
      data: { ...target.data, ...options },
      guards: guards.length > 0 ? guards : undefined,
      onStart: (call: StartedCall) => {
        block.noteAllowed(call.upstream);
        block.noteAllowed(call.group.upstream);
        return (report) => {
          this.failedHooks.addOfSubflow(report.state);
          this.staging.add(block, call, report);
        };
      },
    };
  }

  private async run(block: Block, fn: () => unknown): Promise<unknown> {
    const { parent, key } = block;
    let value: unknown;
    try {
      value = await this.prepare(block, fn);
    } catch (error) {
      await this.undo(block);
      // A stop fails blocks that nothing awaits yet, and an unhandled rejection would cut the other rollbacks short.
      if (this.engine.isStopping) void quietly(block.result!);
      throw error;
    }
    block.phase = 'succeeded';
    if (parent) {
      parent.takeOver(block);
      return value;
    }
    const earlier = block.keyed.length > 0 ? await this.keys.claim(block) : undefined;
    if (!earlier) return this.commit(block).then(() => value);
    await this.undo(block);
    if (earlier.key !== key) throw committedTwice(earlier.key);
    return decodeValue(earlier.value);
  }

  /** Does all that may fail the block, and gives its value. */
  private async prepare(block: Block, fn: () => unknown): Promise<unknown> {
    const { key } = block;
    const earlier = key === undefined ? undefined : await block.unlessFailed(this.enterKey(block, key));
    this.checkOpen(block);
    if (earlier) return decodeValue(earlier.value);
    const { value, state } = await block.unlessFailed(this.callFunction(block, fn));
    if (!state.isCompleted()) throw errorOf(state);
    await this.drain(block);
    this.checkOpen(block);
    const { unseenError } = block;
    if (unseenError) throw unseenError;
    if (key !== undefined) {
      const stored = encodeValue(state.data, { owner: `The value of the transaction "${key}"`, root: 'value' });
      block.keyed.push({ key, value: stored });
    }
    if (!block.parent && block.keyed.length > 0) await block.unlessFailed(this.keys.lockTheRest(block));
    this.checkOpen(block);
    return value;
  }

  /** A value that is staged in a block beside this one counts only once that block has succeeded. */
  private async enterKey(block: Block, key: string): Promise<KeyedValue | undefined> {
    for (;;) {
      const earlier = await this.keys.enter(block, key);
      const holder = earlier && block.root.holderBeside(block, earlier);
      if (!holder) return earlier;
      await Promise.allSettled([holder.result]);
    }
  }

  private async callFunction(block: Block, fn: () => unknown): Promise<{ value: unknown; state: State }> {
    const returned = this.enclosures.run({ block, shield: block.shield }, fn);
    const value = isPromised(returned) ? await returned : returned;
    return { value, state: await stateOfReturned(value) };
  }

  /** A block commits nothing during a stop, even if its function has caught the cancellation. */
  private checkOpen(block: Block): void {
    if (skipsCalls(this.engine, block.shield)) throw new CancelledRunError(this.engine.stopReason);
    if (block.phase !== 'open') throw new CancelledRunError('The transaction around this one has failed.');
  }

  private async drain(block: Block): Promise<void> {
    const { journal } = this.engine;
    while (!block.calls.isEmpty) {
      await block.calls.whenEmpty();
      // The flow may make another call when the last one ends. By the next turn it has.
      await new Promise((resolve) => {
        const { key, isLive } = journal.call('transaction turn', resolve);
        if (isLive) journal.finishSoon(key, null);
      });
    }
  }

  private async undo(block: Block): Promise<void> {
    block.fail(new CancelledRunError('The transaction around this one has failed.'));
    await this.drain(block);
    block.phase = 'failed';
    // The outer block's rollback keeps the order among all their steps.
    if (block.parent?.phase === 'failing') return block.parent.takeOver(block);
    const steps = block.steps.splice(0).sort(byOrder).reverse();
    const onEnd = ({ step, future }: HeldStep, error: string | null): void => {
      if (error !== null) this.failedHooks.add('onRollback', step, error);
      if (!future) return;
      const data = error === null ? future.ended!.data : undefined;
      future.ended = fromStateRecord(rolledBackState(error, Date.now()), data);
    };
    await runHooks(this.jobs, 'onRollback', steps, onEnd, (held) => this.noteEnd(held, 'undone'));
    if (!block.shield) this.shields.renew();
  }

  private async commit(block: Block): Promise<void> {
    const steps = block.steps.splice(0).sort(byOrder);
    const withWork = steps.filter((held) => held.step.deferred || hasHook(held, 'onCommit'));
    const onEnd = ({ step }: HeldStep, error: string | null): void => {
      if (error !== null) this.failedHooks.add('onCommit', step, error);
    };
    await runHooks(this.jobs, 'onCommit', withWork, onEnd, (held) => this.noteEnd(held, 'committed'));
    for (const held of steps) this.noteEnd(held, 'committed');
  }

  private noteEnd({ future }: HeldStep, end: 'committed' | 'undone'): void {
    if (future) noteTransactionEnd(this.engine.journal, future.key!, end);
  }

  private handToCaller(block: Block): void {
    const { id, name, parentId } = this.engine.flowRun;
    block.phase = 'succeeded';
    const own = { step: { id, name }, origin: this.staging.originOn(undefined), order: Infinity };
    const packed = packSteps([...block.steps, own].sort(byOrder));
    this.engine.scope.staged = { owner: parentId!, ...packed, keyed: block.keyed };
  }
}
