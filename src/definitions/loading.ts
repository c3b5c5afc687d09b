import { processWide } from '../util/process-wide.js';

const listeners = processWide('parking', () => new Set<() => void>());

/** Until the returned function is called, flows that are called outside any task do not run, and never settle. */
export function parkTopLevelCalls(onParked: () => void): () => void {
  const listener = (): void => onParked();
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** A promise that never settles if the file that makes this call is only being loaded; else `undefined`. */
export function parkIfLoading(): Promise<never> | undefined {
  if (listeners.size === 0) return undefined;
  for (const listener of listeners) listener();
  return new Promise(() => undefined);
}
