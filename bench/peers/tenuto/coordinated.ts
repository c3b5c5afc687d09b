// The works that need a limit or a deployment. Apart, so that the other rows do not pay for these modules.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { connect } from 'tenuto/client';
import { createWorker } from 'tenuto/worker';
import type { Work } from '../../harness/answer.js';
import { eventToRun } from '../../harness/arrivals.js';

const client = await connect();

export async function limited(): Promise<Work> {
  const { gauge, mapped } = await import('../../flows/limits.js');
  await client.limits.tags.create({ name: 'three', limit: 3 });
  return async (count) => {
    const result = await mapped({ count, tags: ['three'], ms: 100 });
    assert.ok(gauge.most <= 3, `${gauge.most} ran at once under a limit of 3`);
    return result;
  };
}

export async function event(): Promise<Work> {
  const worker = await createWorker({ files: [fileURLToPath(new URL('../../flows/events.ts', import.meta.url))] });
  const { ON_PING, ping } = await import('../../flows/events.js');
  void worker.run();
  await client.deployments.apply(ON_PING);
  return eventToRun(ping);
}
