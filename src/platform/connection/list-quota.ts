/* A stock server allows a namespace ten list queries a second. Tenuto's background loops leave nearly all to users. */
import { SYSTEM_TASK_QUEUE } from '../../core/entities/entity-type.js';
import type { Backend } from '../backend.js';
import { countPollers } from './live-pollers.js';

/** With each worker waiting this long for every worker that there is, together they list once a second. */
const MS_PER_WORKER = 1000;

/** The connection retries an exhausted quota for minutes. A background query gives up instead, and adds little to it. */
export const inBackground = <T>({ temporal }: Backend, list: () => Promise<T>, patienceMs = 10_000): Promise<T> =>
  temporal.withDeadline(Date.now() + patienceMs, list);

/** How long a loop waits between its lists. Every long-lived worker polls the system queue, which is how they are counted. */
export async function listIntervalMs(backend: Backend, leastMs: number, ownQueue?: string): Promise<number> {
  const queues = ownQueue ? [SYSTEM_TASK_QUEUE, ownQueue] : [SYSTEM_TASK_QUEUE];
  const count = (queue: string): Promise<number> =>
    inBackground(backend, () => countPollers(backend, queue)).catch(() => 0);
  const workers = Math.max(...(await Promise.all(queues.map(count))));
  // Workers that started together drift apart.
  return Math.max(leastMs, workers * MS_PER_WORKER * (1 + Math.random() / 4));
}
