import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { checkReplay, ReplayCheckError, replaceTask, restoreTasks, saveHistories, startHarness } from 'tenuto/testing';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { convert, inThread, order, rate } from '../../fixtures/testing/orders.js';
import { fixture, tempDir, tempProject } from '../../support/index.js';
import { closedPort } from '../../support/loopback.js';

// What a developer's shell might hold. The harness must use neither.
const shell = { TEMPORAL_ADDRESS: `127.0.0.1:${await closedPort()}`, TENUTO_STORAGE: join(tempDir(), 'real') };
Object.assign(process.env, shell);

const harness = await startHarness();
const home = process.env.TENUTO_HOME!;
afterEach(restoreTasks);
afterAll(harness.stop);

const histories = tempDir();
const saved = join(histories, 'order.json');

describe('the harness', () => {
  test('runs flows on its own server, where its client finds them', async () => {
    const run = await convert.start({ amount: 2 });
    expect(await run.result()).toBe(6);
    expect(await harness.client.flowRuns.inspect(run.id)).toMatchObject({ state: { type: 'COMPLETED' } });
    await (await connect()).close();
    expect((await harness.client.flowRuns.get(run.id)).id).toBe(run.id);
  });

  test('is one to a process', async () => {
    await expect(startHarness()).rejects.toThrow(/has a harness already/);
  });
});

describe('replaceTask', () => {
  test("keeps the task's retries, and neither reads nor writes its cache", async () => {
    expect(await rate('EUR')).toBe(3);
    const body = vi.fn<(currency: string) => number>().mockRejectedValueOnce(new Error('once')).mockReturnValue(10);
    const restore = replaceTask(rate, body);
    expect(await convert({ amount: 2 })).toBe(20);
    expect(body.mock.calls).toEqual([['EUR'], ['EUR']]);
    restore();
    expect(await convert({ amount: 2 })).toBe(6);
  });

  test('holds under a thread runner and outside flows, until restoreTasks', async () => {
    replaceTask(rate, async () => 7);
    expect([await inThread(), await rate.with({ retries: 0 })('EUR')]).toEqual([7, 7]);
    restoreTasks();
    expect(await rate('EUR')).toBe(3);
  });

  test('refuses what is no task or no function', () => {
    expect(() => replaceTask(convert as never, () => 0)).toThrow(/the flow "convert". Replace the tasks/);
    expect(() => replaceTask(rate, 7 as never)).toThrow(/needs a function/);
  });
});

describe('once the harness has stopped', () => {
  beforeAll(async () => {
    vi.stubEnv('TENUTO_ROLLOVER_EVENTS', '15');
    const run = await order.start();
    await run.result();
    await saveHistories(run, saved);
    await expect(saveHistories('no-such-run', saved)).rejects.toThrow(/no flow run with the id "no-such-run"/);
    await harness.stop();
  });

  const source = readFileSync(fixture('testing/orders.ts'), 'utf8');
  function checkEdited(...edits: [from: string, to: string][]) {
    for (const [from] of edits) expect(source).toContain(from);
    const project = tempProject({ 'orders.ts': edits.reduce((text, [from, to]) => text.replace(from, to), source) });
    return checkReplay({ histories, files: [join(project, 'orders.ts')] });
  }

  test('nothing is left, and the settings are back', () => {
    expect([existsSync(home), existsSync(shell.TENUTO_STORAGE)]).toEqual([false, false]);
    expect(process.env).toMatchObject(shell);
  });

  test('saved histories replay, with their rollovers, subflows and large values', async () => {
    const { executions } = JSON.parse(readFileSync(saved, 'utf8')) as { executions: { workflowId: string }[] };
    expect(new Set(executions.map(({ workflowId }) => workflowId)).size).toBe(2);
    expect(executions.length).toBeGreaterThan(2);
    expect(await checkReplay({ histories: saved })).toEqual({ executions: executions.length });
  });

  test('they replay after changes to task bodies, and to flow code that does the same', async () => {
    const outcome = await checkEdited(
      ['currency.length', '99'],
      ["amount * (await rate('EUR'))", "(await rate('eur'.toUpperCase())) * amount"],
    );
    expect(outcome.executions).toBeGreaterThan(2);
  });

  test.each([
    ['another task', "await rate('EUR')", "await countLines('EUR')", /flow "convert".*\n.*count-lines/],
    ['a further step', 'const lines =', 'await audit().catch(() => 0);\nconst lines =', /flow "order".*\n.*audit/],
    [
      'other arguments',
      "await rate('EUR')",
      "await rate('USD')",
      /task "rate" differ: it was \["EUR"\], and is now \["USD"\]/,
    ],
    ["a subflow's parameters", 'amount: lines', 'amount: lines + 1', /subflow "convert" differ.*30000.*30001/],
    ['another result', 'amount * (', 'amount + (', /The result differs: it was 90000, and is now 30003/],
    ['a flow that is gone', "flow('convert'", "flow('exchange'", /flow "convert"/],
  ])('they fail on %s', async (_, from, to, message) => {
    const error = await checkEdited([from, to]).catch((error: unknown) => error);
    expect(error).toBeInstanceOf(ReplayCheckError);
    expect((error as Error).message).toMatch(message);
  });

  test('a check of nothing fails', async () => {
    const folder = tempDir();
    mkdirSync(join(folder, 'empty'));
    writeFileSync(join(folder, 'other.json'), '{}');
    await expect(checkReplay({ histories: join(folder, 'empty') })).rejects.toThrow(/nothing to replay/);
    await expect(checkReplay({ histories: folder })).rejects.toThrow(/other\.json.*saveHistories/);
  });
});
