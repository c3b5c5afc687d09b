import { quietly, type RunFuture } from '../../src/core/futures/future.js';
import { CancelledRunError } from '../../src/core/states/errors.js';
import { errorOf } from '../../src/core/states/state.js';
import type { KeyedValue } from '../../src/features/transactions/run-protocol.js';
import { digest } from '../../src/util/digest.js';
import { OpenCalls } from './open-calls.js';
import type { ShieldCall } from './shields.js';
import type { HeldStep } from './steps.js';

/** One call of `transaction`, or the body of a subflow that takes part in its caller's. */
export class Block {
  /** `failing`: an error has left it, and its runs are ending. */
  phase: 'open' | 'failing' | 'failed' | 'succeeded' = 'open';
  readonly root: Block;
  /** See `JoiningOptions`. */
  readonly keyMark: string | undefined;
  readonly children = new Set<Block>();
  /** Its runs and inner blocks. */
  readonly calls = new OpenCalls();
  /** Its own, and those of the inner blocks that have succeeded. So are `keyed` and `locks`. */
  steps: HeldStep[] = [];
  keyed: KeyedValue[] = [];
  locks: string[] = [];
  /** Set while the flow's code in it is awaited. Ends that wait. */
  abort: ((error: Error) => void) | undefined;
  /** What its caller was given. */
  result: Promise<unknown> | undefined;
  /** The runs that failed and were no other run's input. */
  private readonly failed = new Set<RunFuture>();

  constructor(
    /** Stays the same when the flow is replayed. */
    readonly id: string,
    readonly parent: Block | undefined,
    /** The shield around it. */
    readonly shield: ShieldCall | undefined,
    readonly key?: string,
  ) {
    this.root = parent?.root ?? this;
    this.keyMark = key === undefined ? parent?.keyMark : digest(key);
  }

  /** The error of a run whose failure the flow's code has not seen. */
  get unseenError(): Error | undefined {
    const future = [...this.failed].find(({ wasSeen }) => !wasSeen);
    return future && errorOf(future.ended!);
  }

  /** The block that a call belongs to, which may come from a branch of `fn` that has outlived it. */
  blockForCall(what: string, shield: ShieldCall | undefined): Block | undefined {
    if (this.phase === 'open') return this;
    if (this.phase !== 'succeeded' && shield === this.shield) {
      throw new CancelledRunError(`${what} was not run, because the transaction around it has failed.`);
    }
    return this.phase === 'failing' ? this : this.parent?.blockForCall(what, shield);
  }

  noteEnd(future: RunFuture): void {
    const state = future.ended!;
    if (!state.isCompleted() && !state.isCancelled()) this.failed.add(future);
  }

  /** A run starts after a failed one only if it allows for that. */
  noteAllowed(upstream: readonly RunFuture[]): void {
    if (this.failed.size > 0) for (const future of upstream) this.failed.delete(future);
    this.parent?.noteAllowed(upstream);
  }

  takeOver(inner: Block): void {
    for (const step of inner.steps.splice(0)) this.steps.push(step);
    this.keyed.push(...inner.keyed.splice(0));
    this.locks.push(...inner.locks.splice(0));
  }

  isInside(key: string): boolean {
    return this.parent !== undefined && (this.parent.key === key || this.parent.isInside(key));
  }

  /** The value of a block with this key that has succeeded within this one, and is not being rolled back. */
  findStaged(key: string): KeyedValue | undefined {
    if (this.phase !== 'open') return undefined;
    const inner = [...this.children].map((child) => child.findStaged(key));
    return this.keyed.find((each) => each.key === key) ?? inner.find(Boolean);
  }

  /** The block within this one that has `staged`, if its rollback would leave `asker` standing. */
  holderBeside(asker: Block, staged: KeyedValue): Block | undefined {
    if (this.keyed.includes(staged)) return asker.isWithin(this) ? undefined : this;
    return [...this.children].map((child) => child.holderBeside(asker, staged)).find(Boolean);
  }

  private isWithin(outer: Block): boolean {
    return this === outer || (this.parent?.isWithin(outer) ?? false);
  }

  /** Waits for `work`, unless the block fails first. */
  unlessFailed<T>(work: Promise<T>): Promise<T> {
    const waiting = new Promise<T>((resolve, reject) => {
      this.abort = reject;
      work.then(resolve, reject);
    });
    return waiting.finally(() => {
      this.abort = undefined;
    });
  }

  /** The blocks within it fail with it. */
  fail(error: Error): void {
    if (this.phase !== 'open') return;
    this.phase = 'failing';
    this.abort?.(error);
    for (const child of this.children) {
      if (child.result) void quietly(child.result);
      child.fail(error);
    }
  }
}
