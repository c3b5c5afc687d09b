import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FlowRun } from 'tenuto';
import type { LimitCollection, LimitSettings } from 'tenuto/client';
import { expect } from 'vitest';
import { createLimitsClient } from '../../../src/features/limits/node/client.js';
import type { Job } from '../../fixtures/limits/flows.js';
import { eventually, tempDir, testBackend, uniqueName, usePrivateNamespace } from '../../support/index.js';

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
        expect([found.holders.length, found.waiters.length]).toEqual([holders, waiters]);
        return found;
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

/** A file in which task runs note their entries and exits, and a door that holds them in. */
export function stage() {
  const folder = tempDir();
  const [log, until] = [join(folder, 'log'), join(folder, 'open')];
  writeFileSync(log, '');
  const lines = () => readFileSync(log, 'utf8').split('\n').slice(0, -1);
  const entered = () => lines().flatMap((line) => (line.startsWith('+') ? line.slice(1) : []));
  return {
    job: (more: Partial<Job> = {}): Job => ({ log, ...more }),
    jobs: (length: number, more: Partial<Job> = {}): Job[] => Array.from({ length }, (_, id) => ({ log, id, ...more })),
    until,
    open: () => writeFileSync(until, ''),
    entered,
    hasEntered: (count = 1) => eventually(() => entered().length >= count),
    mostAtOnce() {
      let inside = 0;
      return lines().reduce((most, line) => Math.max(most, (inside += line.startsWith('+') ? 1 : -1)), 0);
    },
  };
}

export const reaches = (run: FlowRun, name: string) => eventually(async () => (await run.fetchState()).name === name);
