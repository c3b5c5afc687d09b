import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** From this size on, a copy that waits for V8's next collection costs more than a collection does. */
export const HUGE_BYTES = 32 * 1024 * 1024;

type Collector = (options?: { type: 'minor' }) => void;

let collect = globalThis.gc as Collector | undefined;

function findCollector(): Collector | undefined {
  setFlagsFromString('--expose-gc');
  const found = runInNewContext('globalThis.gc') as Collector | undefined;
  setFlagsFromString('--no-expose-gc');
  return found;
}

/** Frees this thread's dead copies of a huge value. V8 collects only as a heap grows, so never in a thread that waits. */
export function collectGarbage(): void {
  // The flag is the whole process's, so another thread may have unset it meanwhile. The next call then tries again.
  collect ??= findCollector();
  collect?.();
  // Buffers are freed in the background, and a further collection waits for that.
  collect?.({ type: 'minor' });
}
