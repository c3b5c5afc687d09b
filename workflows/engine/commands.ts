/* Tells the engine's Temporal commands from those that a flow issues directly. */
import { type ActivityOptions, CancellationScope, condition, scheduleLocalActivity } from '@temporalio/workflow';
import { HEARTBEAT_TIMEOUT_SECONDS, type Prepared } from '../../src/core/runs/protocol.js';

export const commands = {
  /** True while the engine is issuing a command. */
  isFromEngine: false,
  /** Set once the user's code has used Temporal directly, which the journal cannot replay. */
  directUse: undefined as string | undefined,
};

let shieldScope: CancellationScope | undefined;

function shield(): CancellationScope {
  shieldScope ??= new CancellationScope({ cancellable: false });
  return shieldScope;
}

/** The engine stops its work itself, in its own order, so a workflow's cancellation must not reach it. */
export function shielded<T>(work: () => Promise<T>): Promise<T> {
  return shield().run(work);
}

export function cancellableScope(): CancellationScope {
  return new CancellationScope({ cancellable: true, parent: shield() });
}

/** Issues one command for the engine. `issue` must do so before it awaits anything. */
export function issueCommand<T>(issue: () => Promise<T>, scope?: CancellationScope): Promise<T> {
  commands.isFromEngine = true;
  try {
    return scope ? scope.run(issue) : shielded(issue);
  } finally {
    commands.isFromEngine = false;
  }
}

/** Resolves when `isDue` holds and no microtask is left: the flow has done all that it can for now. */
export function whenQuiet(isDue: () => boolean = () => true): Promise<void> {
  let isFirstCheck = true;
  // The SDK checks a condition at once, and after that only when the microtask queue is empty.
  const check = (): boolean => {
    if (!isFirstCheck) return isDue();
    isFirstCheck = false;
    return false;
  };
  const wait = (): Promise<void> => condition(check);
  return CancellationScope.current() === shield() ? wait() : shielded(wait);
}

/** Timeouts for an activity that runs for as long as its worker lives. A task's `timeoutSeconds` is enforced in Node. */
export function whileWorkerLives(prepared: Prepared | undefined) {
  const seconds = prepared?.heartbeatTimeoutSeconds ?? HEARTBEAT_TIMEOUT_SECONDS;
  return { startToCloseTimeout: '3650 days', heartbeatTimeout: Math.ceil(seconds * 1000) } satisfies ActivityOptions;
}

/** Runs a local activity, and retries it until it succeeds or throws a `UsageError`. */
export function askNode<T>(activityType: string, request: unknown): Promise<T> {
  const options = {
    startToCloseTimeout: 300_000,
    retry: { maximumInterval: 10_000, nonRetryableErrorTypes: ['UsageError'] },
  };
  return issueCommand(() => scheduleLocalActivity<T>(activityType, [request], options));
}
