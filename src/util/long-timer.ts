// Node fires a longer timeout at once.
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** `setTimeout` for any number of seconds. Returns a function that stops it. */
export function startLongTimer(seconds: number, onFire: () => void): () => void {
  let timer: NodeJS.Timeout;
  const wait = (ms: number): void => {
    timer =
      ms > MAX_TIMEOUT_MS ? setTimeout(wait, MAX_TIMEOUT_MS, ms - MAX_TIMEOUT_MS) : setTimeout(onFire, Math.ceil(ms));
  };
  wait(seconds * 1000);
  return () => clearTimeout(timer);
}
