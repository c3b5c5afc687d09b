const MAX_HOLD_MS = 100;

let turn: { since: number; over: Promise<void> } | undefined;

/** A promise to wait for if task bodies have held the event loop for long, so that heartbeats and timers get a turn. */
export function yieldToEventLoop(): Promise<void> | undefined {
  if (turn) return performance.now() - turn.since > MAX_HOLD_MS ? turn.over : undefined;
  const over = new Promise<void>((resolve) => setImmediate(() => resolve((turn = undefined))));
  turn = { since: performance.now(), over };
  return undefined;
}
