import type { UpstreamAssets } from './runs/launch.js';
import type { Target } from './definitions/definition.js';
import { brandError, TenutoError } from '../util/errors.js';
import { Cancelled, failedWith, Pending } from './states/factories.js';
import { isState, type State } from './states/state.js';
import { StateTally } from './futures/final-state.js';
import { RunFutureList } from './futures/future-list.js';
import {
  type FutureOwner,
  isFuture,
  type ResultObserver,
  RunFuture,
  type Shield,
  whenAllEnded,
} from './futures/future.js';
import {
  findDependencies,
  futuresOf,
  notReadyState,
  resolveInputs,
  snapshot,
  whenExpanded,
  whenResolvable,
} from './futures/inputs.js';
import { shapeSource, splitMapArguments } from './futures/map-arguments.js';

/** A flow run that outgrew one of Tenuto's stated limits. */
export class RunTooLargeError extends TenutoError {}
brandError(RunTooLargeError, 'RunTooLargeError');

declare module './definitions/definition.js' {
  interface Target<D> {
    /** In a flow: the shield around this call. */
    readonly shield?: Shield | undefined;
  }
}

export const MAX_RUNS = 250_000;

/** What the runs of one `submit` or `map` have in common. */
export interface CallGroup {
  target: Target;
  /** From `withTags`. */
  tags: readonly string[];
  size: number;
  /** For a map, the number of its first run. */
  mapStart?: number;
  /** Resolved by the time a run starts. */
  shared: unknown[];
  sharedPositions: number[];
  /** The futures in `shared` and `waitFor`, and those that a map ran over. */
  upstream: RunFuture[];
}

/** A run whose inputs are all there. */
export interface Call {
  future: RunFuture;
  group: CallGroup;
  /** Its own arguments, without the group's shared ones. */
  args: unknown[];
  upstream: readonly RunFuture[];
  upstreamAssets?: UpstreamAssets | undefined;
}

/** Follows values from the runs that return them to the calls that are given them. */
export interface LineageTracker extends ResultObserver {
  /** Sees the arguments of a `submit` or `map` before they are copied. Gives a function to call for each run. */
  noteCall(group: CallGroup, given: readonly unknown[]): (future: RunFuture, args: unknown[], index: number) => void;
  noteStart(
    future: RunFuture,
    group: CallGroup,
    upstream: readonly RunFuture[],
    given: unknown[],
  ): UpstreamAssets | undefined;
}

const NONE: readonly RunFuture[] = [];

/** The runs that one flow attempt, task attempt or script submits. It holds each back until its inputs are there. */
export abstract class Scope implements FutureOwner {
  readonly tally = new StateTally();
  /** Set once a run has reported assets. */
  lineage: LineageTracker | undefined;
  isSubflow = false;
  protected readonly open = new Set<RunFuture>();
  private count = 0;
  private readonly notifications: (() => void)[] = [];
  private readonly drainListeners: (() => void)[] = [];

  constructor(
    readonly idPrefix: string,
    private readonly maxRuns = MAX_RUNS,
  ) {}

  /** Runs the call, and settles its future. If this throws, the run is Failed. */
  protected abstract start(call: Call): void;

  /** Called for a run that ended before it could start. */
  protected abstract onUnstarted(future: RunFuture, upstream: readonly RunFuture[]): void;

  submit(target: Target, args: unknown[], tags: readonly string[]): RunFuture {
    const group: CallGroup = { target, tags, size: 1, shared: [], sharedPositions: [], upstream: [] };
    return this.launch(group, () => args, [], args)[0]!;
  }

  map(target: Target, args: unknown[], tags: readonly string[]): RunFutureList {
    const list = new RunFutureList();
    const given = args;
    const shapes = args.map(shapeSource);
    const deciding = shapes.filter(isFuture);
    let isSynchronous = true;
    const expand = (): RunFuture[] => {
      const required = args.filter((argument) => isFuture(argument) || isState(argument));
      const notReady = notReadyState({ sources: required, required });
      if (notReady) return [this.createEnded(target, notReady, deciding)];
      try {
        const { columns, ...shared } = splitMapArguments(target.definition.name, args, MAX_RUNS + 1);
        const group = {
          target,
          tags,
          size: columns[0]!.length,
          mapStart: this.count + 1,
          upstream: deciding,
          ...shared,
        };
        return this.launch(group, (index) => columns.map((column) => column[index]), shared.shared, given);
      } catch (error) {
        if (isSynchronous) throw error;
        return [this.createEnded(target, failedWith(error), deciding)];
      }
    };
    whenExpanded(shapes, () => whenAllEnded(deciding, () => list.expand(expand())));
    isSynchronous = false;
    if (!list.futures) args = snapshot(args);
    return list;
  }

  get counts(): { total: number; ended: number } {
    return { total: this.count, ended: this.count - this.open.size };
  }

  /** Resolves when every run has ended. */
  drained(): Promise<void> | undefined {
    return this.open.size === 0 ? undefined : new Promise((done) => this.drainListeners.push(done));
  }

  cancelAll(reason: string): void {
    // Downstream runs first, so that they end Cancelled and not NotReady.
    for (const future of [...this.open].reverse()) if (!future.shield?.isUp) future.cancel(reason);
  }

  idOf(future: RunFuture): string {
    return this.idPrefix + future.number;
  }

  interimStateOf(future: RunFuture): State {
    return future.interim ?? Pending();
  }

  onSettled(future: RunFuture, listeners: (() => void)[] = []): void {
    this.open.delete(future);
    this.tally.add(future.ended!, future.number);
    // A queue, since recursion would overflow the stack on a long chain of NotReady runs.
    const { notifications } = this;
    notifications.push(() => listeners.forEach((listener) => listener()));
    if (notifications.length > 1) return;
    for (const notify of notifications) notify();
    notifications.length = 0;
    if (this.open.size === 0) for (const listener of this.drainListeners.splice(0)) listener();
  }

  protected create(target: Target): RunFuture {
    const future = new RunFuture(this, ++this.count, target.definition.name);
    if (target.shield) future.shield = target.shield;
    this.open.add(future);
    return future;
  }

  private createEnded(target: Target, state: State, upstream: readonly RunFuture[]): RunFuture {
    const future = this.create(target);
    this.endUnstarted(future, state, upstream);
    return future;
  }

  private endUnstarted(future: RunFuture, state: State, upstream: readonly RunFuture[]): void {
    if (future.ended) return;
    future.settle(state);
    this.onUnstarted(future, upstream);
  }

  private launch(
    group: CallGroup,
    argsAt: (index: number) => unknown[],
    shared: unknown[],
    given: unknown[],
  ): RunFuture[] {
    if (this.count + group.size > this.maxRuns) {
      throw new RunTooLargeError(
        `Calling "${group.target.definition.name}" would take this flow run past its limit of ${this.maxRuns} task ` +
          'and subflow runs. Give each task a chunk of the items, split the work among subflows, or begin afresh ' +
          'with restartFlowRun().',
      );
    }
    const noteInputs = this.lineage?.noteCall(group, given);
    const common = findDependencies([group.target.waitFor, ...shared]);
    const waiting: (() => void)[] = [];
    let isOpen = !common;
    let notReady: State | undefined;
    if (common) {
      group.shared = snapshot(shared);
      whenResolvable(common.sources, () => {
        notReady = notReadyState(common);
        group.shared = resolveInputs(group.shared);
        group.upstream = [...group.upstream, ...futuresOf(common.sources)];
        isOpen = true;
        for (const proceed of waiting.splice(0)) proceed();
      });
    }

    const futures: RunFuture[] = [];
    for (let index = 0; index < group.size; index++) {
      let args = argsAt(index);
      const own = findDependencies(args);
      const future = this.create(group.target);
      futures.push(future);
      noteInputs?.(future, args, index);
      const begin = (): void => {
        if (future.ended) return;
        const upstream = own ? futuresOf(own.sources) : NONE;
        try {
          const blocked = notReady ?? (own && notReadyState(own));
          if (blocked) return this.endUnstarted(future, blocked, [...upstream, ...group.upstream.slice(0, 100)]);
          const upstreamAssets = this.lineage?.noteStart(future, group, upstream, args);
          this.start({ future, group, args: own ? resolveInputs(args) : args, upstream, upstreamAssets });
        } catch (error) {
          this.endUnstarted(future, failedWith(error), upstream);
        }
      };
      if (isOpen && !own) {
        begin();
        continue;
      }
      args = snapshot(args);
      future.onCancel = (message) => this.endUnstarted(future, Cancelled({ message }), NONE);
      const proceed = (): void => whenResolvable(own?.sources ?? NONE, begin);
      if (isOpen) proceed();
      else waiting.push(proceed);
    }
    return futures;
  }
}
