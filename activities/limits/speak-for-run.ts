import type { Backend } from '../../src/client/backend.js';
import { limiterOf, recentLimitSizes, verdictWithoutLimiter } from '../../src/client/limiter.js';
import { leaseMs } from '../../src/client/slots/lease.js';
import { standBy } from '../../src/client/slots/stand-by.js';
import { warnOfMissing } from '../../src/client/slots/with-slots.js';
import { flowSession, type News } from '../../src/limits/protocol.js';
import type { RunMessage } from '../../src/limits/run-protocol.js';
import { logWarning } from '../../src/logging/log.js';

/** Takes a flow run's message to the limiter. A workflow cannot send an update itself, or start a worker. */
export async function speakForRun(backend: Backend, message: RunMessage): Promise<News> {
  const { flowRunId, release, abandon, verify } = message;
  const limiter = limiterOf(backend);
  const news: News = {};
  const sizes = message.request.length > 0 ? await recentLimitSizes(backend) : null;
  const request = message.request.filter((asked) => {
    // One that has been in the line may still be there, so only the limiter can answer it.
    const verdict = asked.since === undefined ? verdictWithoutLimiter(sizes, asked) : undefined;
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
