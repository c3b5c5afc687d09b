import type { Backend } from '../../src/platform/backend.js';
import { limiterOf, recentLimitSizes, decisionWithoutLimiter } from '../../src/features/limits/node/limiter.js';
import { leaseMs } from '../../src/features/limits/node/lease.js';
import { standBy } from '../../src/features/limits/node/stand-by.js';
import { warnOfMissing } from '../../src/features/limits/node/with-slots.js';
import { flowSession, type SlotUpdates } from '../../src/features/limits/protocol.js';
import type { RunMessage } from '../../src/features/limits/run-protocol.js';
import { logWarning } from '../../src/platform/logging/log.js';

/** Takes a flow run's message to the limiter. A workflow cannot send an update itself, or start a worker. */
export async function syncRunSlots(backend: Backend, message: RunMessage): Promise<SlotUpdates> {
  const { flowRunId, release, abandon, verify } = message;
  const limiter = limiterOf(backend);
  const news: SlotUpdates = {};
  const sizes = message.request.length > 0 ? await recentLimitSizes(backend) : null;
  const request = message.request.filter((asked) => {
    // One that has been in the line may still be there, so only the limiter can answer it.
    const verdict = asked.since === undefined ? decisionWithoutLimiter(sizes, asked) : undefined;
    if (verdict) news[asked.id] = verdict;
    return !verdict;
  });

  if (abandon.length > 0) await limiter.send('abandon', abandon);
  if (request.length > 0) {
    const answer = await limiter.call('sync', {
      session: flowSession(flowRunId),
      leaseMs: leaseMs(),
      release,
      request,
    });
    Object.assign(news, answer.news);
  } else if (release.length > 0) {
    await limiter.send('release', release);
  }
  if (verify.length > 0) {
    for (const id of (await limiter.read('unknown', verify)) ?? verify) news[id] ??= { type: 'lost' };
  }

  const verdicts = Object.values(news);
  if (verify.length > 0 || verdicts.some(({ type }) => type === 'waiting')) standBy(backend, 2 * message.quietMs);
  for (const verdict of verdicts) {
    if (verdict.type === 'granted') warnOfMissing(verdict, (warning) => logWarning(warning, { flowRunId }));
  }
  return news;
}
