import type { Backend } from '../../src/platform/backend.js';
import { type DeclaredId, parseTicketId } from '../../src/features/limits/declared.js';
import { recentLimitSizes, decisionWithoutLimiter, ticketLimiterOf } from '../../src/features/limits/node/limiter.js';
import { leaseMs } from '../../src/features/limits/node/lease.js';
import { keepLimiterServed } from '../../src/features/limits/node/keep-served.js';
import { warnOfMissing } from '../../src/features/limits/node/with-slots.js';
import { flowSession, type SlotUpdates } from '../../src/features/limits/protocol.js';
import type { RunMessage } from '../../src/features/limits/run-protocol.js';
import { logWarning } from '../../src/platform/logging/log.js';

/** Takes a flow run's message to the limiters. A workflow cannot send an update itself, or start a worker. */
export async function syncRunSlots(backend: Backend, message: RunMessage): Promise<SlotUpdates> {
  const { release, abandon, verify, request } = message;
  const ids = [...release, ...abandon, ...verify, ...request.map(({ id }) => id)];
  const answers = [...new Set(ids.map((id) => parseTicketId(id).limiter))].map((limiter) => {
    const isOwn = (id: string): boolean => parseTicketId(id).limiter === limiter;
    const own = { release: release.filter(isOwn), abandon: abandon.filter(isOwn), verify: verify.filter(isOwn) };
    return syncWith(backend, limiter, { ...message, ...own, request: request.filter(({ id }) => isOwn(id)) });
  });
  return Object.assign({}, ...(await Promise.all(answers))) as SlotUpdates;
}

async function syncWith(
  backend: Backend,
  limiterId: DeclaredId | undefined,
  message: RunMessage,
): Promise<SlotUpdates> {
  const { flowRunId, release, abandon, verify } = message;
  const limiter = ticketLimiterOf(backend, limiterId);
  const updates: SlotUpdates = {};
  const sizes = message.request.length > 0 && !limiterId ? await recentLimitSizes(backend) : null;
  const request = message.request.filter((asked) => {
    // A request that has waited before may still be queued, so only the limiter can answer it.
    const decision = asked.since === undefined ? decisionWithoutLimiter(sizes, asked) : undefined;
    if (decision) updates[asked.id] = decision;
    return !decision;
  });

  if (abandon.length > 0) await limiter.send('abandon', abandon);
  if (request.length > 0) {
    const answer = await limiter.call(
      'sync',
      {
        session: flowSession(flowRunId),
        leaseMs: leaseMs(),
        release,
        request,
      },
      { outlastsStore: true },
    );
    Object.assign(updates, answer.news);
  } else if (release.length > 0) {
    await limiter.send('release', release);
  }
  if (verify.length > 0) {
    for (const id of (await limiter.read('unknown', verify)) ?? verify) updates[id] ??= { type: 'lost' };
  }

  const decisions = Object.values(updates);
  if (verify.length > 0 || decisions.some(({ type }) => type === 'waiting'))
    keepLimiterServed(backend, 2 * message.quietMs);
  for (const decision of decisions) {
    if (decision.type === 'granted') warnOfMissing(decision, (warning) => logWarning(warning, { flowRunId }));
  }
  return updates;
}
