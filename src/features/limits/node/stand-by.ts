import type { Backend } from '../../../platform/backend.js';

const watches = new WeakMap<Backend, { until: number }>();

/**
 * Keeps the limiter served while a flow run waits for it: a parked run is no process, and so cannot see to that
 * itself. Keeps no process alive.
 */
export function standBy(backend: Backend, ms: number): void {
  const until = performance.now() + ms;
  const running = watches.get(backend);
  if (running) return void (running.until = Math.max(running.until, until));
  const watch = { until };
  watches.set(backend, watch);

  async function wait(): Promise<void> {
    while (performance.now() < watch.until) {
      await new Promise((resolve) => setTimeout(resolve, watch.until - performance.now()).unref());
    }
  }

  const end = (): void => void watches.delete(backend);
  backend.withSystemWorker(wait, { patient: true }).then(end, end);
}
