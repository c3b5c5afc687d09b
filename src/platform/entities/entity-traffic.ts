import { setTimeout as delay } from 'node:timers/promises';
import { OVERTAKEN_QUERY } from '../../core/entities/entity-type.js';
import type { Backend } from '../backend.js';

/** Temporal admits ten updates at a time to a workflow, from all clients together. */
const UPDATES_AT_ONCE = 6;
const GIVE_UP_AFTER_MS = 60_000;

/** A signal that arrives as a run rolls over fails its workflow task, and the updates in it with FAILED_PRECONDITION. */
const GRPC = { DEADLINE_EXCEEDED: 4, RESOURCE_EXHAUSTED: 8, FAILED_PRECONDITION: 9, ABORTED: 10 };
const RETRIED = { refused: [GRPC.RESOURCE_EXHAUSTED], unanswered: Object.values(GRPC) };
/** Tenuto's refusal, and the SDK's own of a query that is older than the worker's copy of the run. */
const LATE_QUERIES = [OVERTAKEN_QUERY, 'Query expired'];

interface Line {
  active: number;
  waiting: (() => void)[];
}

const lines = new WeakMap<Backend, Map<string, Line>>();

/** Runs `update` once few enough of this process's updates are on their way to the entity. */
export async function inTurn<T>(backend: Backend, workflowId: string, update: () => Promise<T>): Promise<T> {
  const byEntity = lines.get(backend) ?? new Map<string, Line>();
  const line = byEntity.get(workflowId) ?? { active: 0, waiting: [] };
  lines.set(backend, byEntity.set(workflowId, line));
  if (line.active < UPDATES_AT_ONCE) line.active++;
  else await new Promise<void>((resolve) => line.waiting.push(resolve));
  try {
    return await update();
  } finally {
    const next = line.waiting.shift();
    if (next) next();
    else if (--line.active === 0) byEntity.delete(workflowId);
  }
}

/**
 * Repeats a request that a busy or closing workflow turned away. One that merely went unanswered may have been
 * applied, so a request that is not safe to repeat asks for `refused`.
 */
export async function retryWhileBusy<T>(request: () => Promise<T>, when: keyof typeof RETRIED = 'unanswered') {
  const deadline = Date.now() + GIVE_UP_AFTER_MS;
  for (;;) {
    try {
      return await request();
    } catch (error) {
      const { code, cause, message = '' } = error as { code?: number; cause?: { code?: number }; message?: string };
      const isLateQuery = LATE_QUERIES.some((text) => message.includes(text));
      const isRetried = isLateQuery || RETRIED[when].includes(cause?.code ?? code ?? 0);
      if (!isRetried || Date.now() > deadline) throw error;
      await delay(20 + Math.random() * 80);
    }
  }
}
