import { AsyncLocalStorage } from 'node:async_hooks';
import { processWide } from '../util/process-wide.js';

const listeners = processWide('parking', () => new Set<() => void>());
const loads = processWide('loads', () => new AsyncLocalStorage<{ onParked?: () => void }>());

/** Until the returned function is called, flows that are called outside any task do not run, and never settle. */
export function parkTopLevelCalls(onParked: () => void): () => void {
  const listener = (): void => onParked();
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Parks the flow calls that `load` makes while it lasts. Those of the rest of the process go on. */
export function parkCallsOf<T>(load: () => Promise<T>, onParked: () => void): Promise<T> {
  const parking: { onParked?: () => void } = { onParked };
  return loads.run(parking, load).finally(() => delete parking.onParked);
}

/** A promise that never settles if the file that makes this call is only being loaded; else `undefined`. */
export function parkIfLoading(): Promise<never> | undefined {
  const all = [...listeners, loads.getStore()?.onParked].filter((listener) => listener !== undefined);
  for (const listener of all) listener();
  return all.length === 0 ? undefined : new Promise(() => undefined);
}
