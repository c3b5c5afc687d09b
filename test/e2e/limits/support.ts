import type { LimitCollection, LimitSettings } from 'tenuto/client';
import { createLimitsClient } from '../../../dist/src/client/limits.js';
import { eventually, testBackend, uniqueName, usePrivateNamespace } from '../../support/index.js';

/** Gives the test file a limiter of its own. */
export async function useLimiter() {
  await usePrivateNamespace();
  const backend = await testBackend();
  const client = createLimitsClient(backend);

  async function make(limits: LimitCollection<{ limit: number }>, limit: number, more?: Partial<LimitSettings>) {
    const { name } = await limits.create({ name: uniqueName('limit'), limit, ...more });
    const inspect = () => limits.inspect(name);
    /** Waits until this many hold and wait. */
    const has = (holders: number, waiters = 0) =>
      eventually(async () => {
        const found = await inspect();
        return found.holders.length === holders && found.waiters.length === waiters && found;
      });
    return { name, inspect, has };
  }

  return {
    backend,
    limits: client,
    limiter: backend.temporal.workflow.getHandle('tenuto-limiter'),
    globalLimit: (limit: number, more?: Partial<LimitSettings>) => make(client, limit, more),
    tagLimit: (limit: number) => make(client.tags, limit),
    labelLimit: (limit: number) => make(client.labels, limit),
  };
}

export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
