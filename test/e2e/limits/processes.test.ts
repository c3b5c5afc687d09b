import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { concurrency } from 'tenuto';
import { findWorker } from '../../../src/platform/connection/live-pollers.js';
import { eventually, fixture, startInternalScript, startScript, tempDir, IS_LONG_RUN } from '../../support/index.js';
import { gate, useLimiter } from './support.js';

const { backend, limiter, globalLimit } = await useLimiter();
const env = { TENUTO_LEASE_SECONDS: '6' };

test.runIf(IS_LONG_RUN)(
  'no grant or waiter is lost when the limiter rolls over, and its worker is killed',
  async () => {
    const worker = startInternalScript(fixture('entities/serve.ts'));
    await eventually(() => findWorker(backend, 'tenuto-system'));
    const [limit, busy] = await Promise.all([globalLimit(2), globalLimit(1)]);
    const done = gate();
    const order: number[] = [];
    const runs = Array.from({ length: 6 }, (_, index) =>
      concurrency(limit.name, async ({ signal }) => {
        order.push(index);
        await done.opened;
        return signal.aborted;
      }),
    );
    const before = await limit.has(2, 4);

    const { runId } = await limiter.describe();
    // Releases of a ticket that does not exist, which are harmless and make history quickly.
    const chatter = () => Promise.all(Array.from({ length: 100 }, () => limiter.signal('send', 'release', ['none'])));
    while ((await limiter.describe()).runId === runId) await Promise.all([chatter(), concurrency(busy.name, () => {})]);
    await worker.kill();

    expect(await limit.inspect()).toEqual(before);
    done.open();
    expect(await Promise.all(runs)).toEqual(Array(6).fill(false));
    expect(order).toEqual([...runs.keys()]);
  },
);

describe.concurrent('across processes', () => {
  test.runIf(IS_LONG_RUN)(
    'a recorded history never exceeds the limit, while holders are killed at random',
    async () => {
      const limit = await globalLimit(3);
      const file = join(tempDir(), 'history');
      writeFileSync(file, '');
      const history = () =>
        readFileSync(file, 'utf8')
          .split('\n')
          .slice(0, -1)
          .map((line) => line.split(' ') as [string, string]);
      const start = () => startScript(fixture('limits/contend.ts'), [limit.name, file], { env });
      const processes = [start(), start(), start()];
      const allHaveEntered = () =>
        eventually(() => processes.every(({ pid }) => history().some(([other]) => other === `${pid}`)));

      for (const [victim, lines] of fc.sample(fc.tuple(fc.nat(2), fc.integer({ min: 5, max: 40 })), {
        seed: 5,
        numRuns: 2,
      })) {
        await allHaveEntered();
        const until = history().length + lines;
        await eventually(() => history().length >= until);
        await processes[victim]!.kill();
        appendFileSync(file, `${processes[victim]!.pid} killed\n`);
        processes[victim] = start();
      }
      await allHaveEntered();
      const recorded = history();
      await Promise.all(processes.map((child) => child.kill()));

      const held = new Map<string, number>();
      const totals = recorded.map(([pid, change]) => {
        held.set(pid, change === 'killed' ? 0 : (held.get(pid) ?? 0) + Number(change));
        return [...held.values()].reduce((sum, slots) => sum + slots);
      });
      expect(Math.max(...totals)).toBeOneOf([2, 3]);
      await limit.has(0);
    },
  );

  test('a holder outlives its lease by renewing; frozen, it loses the slot and is told, and its release is harmless', async () => {
    const limit = await globalLimit(1);
    const holder = startScript(fixture('limits/hold.ts'), [limit.name], { env });
    await holder.waitFor('holding');
    const done = gate();
    const successor = concurrency(limit.name, async ({ signal }) => {
      await done.opened;
      return signal.aborted;
    });
    await expect(concurrency(limit.name, () => {}, { timeoutSeconds: 7 })).rejects.toThrow('within 7 s');
    expect((await limit.has(1, 1)).holders[0]!.name).toContain(`${holder.pid}`);

    process.kill(holder.pid, 'SIGSTOP');
    await eventually(async () => (await limit.inspect()).holders[0]?.name.includes(`${process.pid}`));
    process.kill(holder.pid, 'SIGCONT');
    expect(await holder.exited).toMatchObject({ code: 0, stdout: 'holding\nLeaseLostError\n' });
    expect((await limit.inspect()).activeSlots).toBe(1);
    done.open();
    expect(await successor).toBe(false);
  });
});
