/* The engine's own Temporal commands, kept apart from those that a flow issues directly. */
import { type ActivityOptions, CancellationScope, condition, scheduleLocalActivity } from '@temporalio/workflow';

export const commands = {
  /** True while the engine is issuing a command. */
  isOwn: false,
  /** Set once the user's code has used Temporal directly, which the journal cannot replay. */
  directUse: undefined as string | undefined,
};

let shieldScope: CancellationScope | undefined;
const shield = (): CancellationScope => (shieldScope ??= new CancellationScope({ cancellable: false }));

/** The engine stops its work itself, in its own order, so a workflow's cancellation must not reach it. */
export function shielded<T>(work: () => Promise<T>): Promise<T> {
  return shield().run(work);
}

export function cancellableScope(): CancellationScope {
  return new CancellationScope({ cancellable: true, parent: shield() });
}

/** Issues one command for the engine. `issue` must do so before it awaits anything. */
export function own<T>(issue: () => Promise<T>, scope?: CancellationScope): Promise<T> {
  commands.isOwn = true;
  try {
    return scope ? scope.run(issue) : shielded(issue);
  } finally {
    commands.isOwn = false;
  }
}

/** Resolves when `isDue` holds and no microtask is left: the flow has done all that it can for now. */
export function whenQuiet(isDue: () => boolean = () => true): Promise<void> {
  let isFirstCheck = true;
  // The SDK checks a condition at once, and after that only when the microtask queue is empty.
  const wait = (): Promise<void> => condition(() => (isFirstCheck ? (isFirstCheck = false) : isDue()));
  return CancellationScope.current() === shield() ? wait() : shielded(wait);
}

/** An activity runs for as long as its worker lives. Tasks' own timeouts are kept in Node. */
export const WHILE_ALIVE = { startToCloseTimeout: '3650 days', heartbeatTimeout: '8s' } satisfies ActivityOptions;

export function askNode<T>(activityType: string, request: unknown): Promise<T> {
  const options = {
    startToCloseTimeout: 300_000,
    retry: { maximumInterval: 10_000, nonRetryableErrorTypes: ['UsageError'] },
  };
  return own(() => scheduleLocalActivity<T>(activityType, [request], options));
}
