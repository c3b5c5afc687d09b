import { refusingOthers } from './host.js';

interface TimerOptions {
  signal?: AbortSignal;
}

const abortError = ({ reason: cause }: AbortSignal): Error =>
  Object.defineProperties(new Error('The operation was aborted', { cause }), {
    name: { value: 'AbortError', writable: true, configurable: true },
    code: { value: 'ABORT_ERR', writable: true, configurable: true, enumerable: true },
  });

function wait<T>(ms = 1, value?: T, { signal }: TimerOptions = {}): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(abortError(signal));
    const timeout = setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve(value);
    }, ms);
    function abort(): void {
      clearTimeout(timeout);
      reject(abortError(signal!));
    }
    signal?.addEventListener('abort', abort, { once: true });
  });
}

/** As in Node, the ticks keep their pace while the loop's body runs, and those that it missed come at once. */
async function* ticks<T>(ms = 1, value?: T, options: TimerOptions = {}): AsyncGenerator<T | undefined> {
  for (let due = Date.now() + ms; ; due += Math.max(1, ms)) {
    if (options.signal?.aborted) throw abortError(options.signal);
    if (due > Date.now()) await wait(due - Date.now(), undefined, options);
    yield value;
  }
}

export default refusingOthers('node:timers/promises', {
  setTimeout: wait,
  setImmediate: <T>(value?: T, options?: TimerOptions) => wait(1, value, options),
  setInterval: ticks,
  scheduler: { wait: (ms: number, options?: TimerOptions) => wait(ms, undefined, options), yield: () => wait() },
});
