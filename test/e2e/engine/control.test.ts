import { sleep as temporalSleep } from '@temporalio/workflow';
import { cancelFlowRun, flow, ParameterError, pauseFlowRun, resumeFlowRun, suspendFlowRun, task } from 'tenuto';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { flowRunHandle } from '../../../src/features/flow-runs/node/flow-run-handle.js';
import { retryRun } from '../../../src/features/flow-runs/node/run-control.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { atGate, gate, note, noted, record, untilAborted } from '../../fixtures/engine/probes.js';
import { historiesOf, stateNamesOf } from '../../support/histories.js';
import { eventually, testBackend, uniqueName } from '../../support/index.js';

type Kind = { key: string; kind: 'Paused' | 'Suspended' };
const hooks = {
  onCancellation: ({ run }) => note(`hooks of ${run.id}`, 'cancelled'),
  onFailure: ({ run }) => note(`hooks of ${run.id}`, 'failed'),
  onCrashed: ({ run }) => note(`hooks of ${run.id}`, 'crashed'),
};

const approval = flow({ ...hooks, name: 'approval' }, async ({ key, kind }: Kind) => {
  const before = record.submit(key, Math.random());
  const waitForInput = z.object({ amount: z.number(), day: z.date().optional() });
  const input = await (kind === 'Paused' ? pauseFlowRun : suspendFlowRun)({ key: 'approve', waitForInput });
  return { input, before: await before };
});
const twice = flow('twice', async () => {
  await pauseFlowRun({ key: 'first', timeoutSeconds: null });
  await pauseFlowRun({ key: 'first' });
  await pauseFlowRun({ key: 'second' });
});
const forgotten = flow({ name: 'forgotten', retries: 1 }, ({ kind }: Kind) =>
  (kind === 'Paused' ? pauseFlowRun : suspendFlowRun)({ timeoutSeconds: 0.1 }),
);
const steps = flow('steps', async ({ key }: { key: string }) => record(`after ${key}`, await atGate(key)));
const draining = flow('draining', async () => {
  void atGate.submit('draining');
  return suspendFlowRun({ key: 'k', waitForInput: z.string() });
});
const pausingTask = task('pausing-task', () => pauseFlowRun());
const pausesInTask = flow('pauses-in-task', () => pausingTask());
const unjournaled = flow('unjournaled', async () => {
  await temporalSleep(1);
  return suspendFlowRun();
});
const worker = flow({ ...hooks, name: 'worker' }, ({ key }: { key: string }) => untilAborted(key));
const boss = flow({ ...hooks, name: 'boss' }, async ({ key }: { key: string }) => {
  for (;;) await Promise.all([worker({ key: `${key} child` }), untilAborted(key)]).catch(() => undefined);
});
const brokenOnce = task('broken-once', () => {
  if (note('broken once') === 1) throw new Error('broken');
  return 'fixed';
});
const repaired = flow('repaired', async () => [await record('before repair', 1), await brokenOnce()]);

const reaches = (run, name: string) => eventually(async () => (await run.fetchState()).name === name);
const handleOf = async ({ id }) => (await testBackend()).temporal.workflow.getHandle(id);
const pauseOf = async (run) => (await (await handleOf(run)).describe()).memo.tenuto.pause;

describe.concurrent.for(['Paused', 'Suspended'] as const)('a run that is %s', (kind) => {
  const start = async () => {
    const key = uniqueName(kind);
    const run = await approval.start({ key, kind });
    await reaches(run, kind);
    return { run, key };
  };

  test('refuses invalid input, takes valid input, and repeats no work', async () => {
    const { run, key } = await start();
    await eventually(() => noted(key).length > 0);
    const refusal = await resumeFlowRun(run.id, { input: { amount: 'lots' } }).catch((error) => error);
    expect(refusal).toBeInstanceOf(ParameterError);
    expect(refusal.message).toContain('amount:');
    expect((await pauseOf(run)).inputSchema.properties.day).toEqual({ type: 'string', format: 'date-time' });
    await resumeFlowRun(run.id, { input: { amount: '5', day: '2030-01-01' } });
    expect(await run.result()).toEqual({ input: { amount: 5, day: new Date('2030-01-01') }, before: noted(key)[0] });
    expect(noted(key)).toHaveLength(1);
    expect(await stateNamesOf(run.id)).toEqual(['Pending', 'Running', kind, 'Running', 'Completed']);
    expect(await historiesOf(run.id)).toHaveLength(kind === 'Paused' ? 1 : 2);
    await expect(resumeFlowRun(run.id)).rejects.toThrow('is not paused: it is in state Completed');
  });

  test('is resumed by a plain signal, and says why it refuses one', async () => {
    const { run } = await start();
    await (await handleOf(run)).signal('resume', { amount: 1 });
    expect(await eventually(async () => (await pauseOf(run)).refusal)).toContain('no option "amount"');
    await (await handleOf(run)).signal('resume', { input: { amount: 1 } });
    expect((await run.result()).input).toEqual({ amount: 1 });
  });

  test('fails when its timeout passes', async () => {
    const state = await (await forgotten.start({ key: '', kind })).wait();
    expect(state).toMatchObject({
      type: 'FAILED',
      message: expect.stringContaining(`${kind.toLowerCase()} and was never resumed`),
    });
  });

  test('can be cancelled', async () => {
    const { run } = await start();
    await cancelFlowRun(run.id);
    await run.wait();
    expect((await stateNamesOf(run.id)).slice(2)).toEqual([kind, 'Cancelling', 'Cancelled']);
    expect(noted(`hooks of ${run.id}`)).toEqual(['cancelled']);
  });

  test('from outside stops before its next task', async () => {
    const key = uniqueName('outside');
    const run = await steps.start({ key });
    await eventually(() => noted(key).length > 0);
    await (kind === 'Paused' ? pauseFlowRun : suspendFlowRun)({ flowRunId: run.id });
    gate(key).open();
    await reaches(run, kind);
    await eventually(async () =>
      (await historiesOf(run.id)).flat().some((event) => event.activityTaskCompletedEventAttributes),
    );
    expect(noted(`after ${key}`)).toEqual([]);
    await resumeFlowRun(run.id);
    expect(await run.result()).toBe(key);
    expect(noted(key)).toHaveLength(1);
  });
});

describe.concurrent('a pause', () => {
  test('is never released by a resume that names another', async () => {
    const run = await twice.start();
    await reaches(run, 'Paused');
    const handle = await handleOf(run);
    await handle.signal('resume', { key: 'first' });
    await eventually(async () => (await pauseOf(run))?.key === 'second');
    await handle.signal('resume', { key: 'first' });
    await eventually(async () => (await pauseOf(run)).refusal);
    await expect(resumeFlowRun(run.id, { key: 'first' })).rejects.toThrow('paused at the key "second"');
    await handle.signal('resume');
    expect((await run.wait()).name).toBe('Completed');
  });

  test('gets a signal that came before its continue-as-new', async () => {
    const run = await draining.start();
    await eventually(() => noted('draining').length > 0);
    await (await handleOf(run)).signal('resume', { key: 'k', input: 'early' });
    gate('draining').open();
    expect(await run.result()).toBe('early');
  });

  test('is refused in a task, outside a flow, and as a suspension after direct use of Temporal', async () => {
    await expect(pausesInTask()).rejects.toThrow('inside task "pausing-task"');
    await expect(pauseFlowRun()).rejects.toThrow('outside a flow');
    await expect(unjournaled()).rejects.toThrow('has used Temporal directly (a timer)');
  });
});

describe.concurrent('a run', () => {
  test('that is cancelled aborts its tasks, cancels its subflows, and runs each hook once', async () => {
    const run = await boss.start({ key: 'boss' });
    await eventually(() => noted('boss').length + noted('boss child').length === 2);
    await cancelFlowRun(run.id);
    expect((await run.wait()).name).toBe('Cancelled');
    for (const [key, id] of [
      ['boss', run.id],
      ['boss child', `${run.id}.1`],
    ]) {
      expect(noted(key)).toEqual(['started', 'aborted']);
      expect(noted(`hooks of ${id}`)).toEqual(['cancelled']);
      expect((await stateNamesOf(id)).slice(-2)).toEqual(['Cancelling', 'Cancelled']);
    }
    await expect(cancelFlowRun(run.id)).rejects.toThrow('has already ended');
  });

  test('that is terminated reads as Crashed, and runs no hook', async () => {
    const run = await worker.start({ key: 'terminated' });
    await eventually(() => noted('terminated').length > 0);
    await (await handleOf(run)).terminate('test');
    expect((await run.fetchState()).name).toBe('Crashed');
    expect(noted(`hooks of ${run.id}`)).toEqual([]);
  });

  test('can be cancelled while scheduled, and retried from its point of failure', async () => {
    const backend = await testBackend();
    const serving = await steps.start({ key: 'serving' });
    const { taskQueue } = await (await handleOf(serving)).describe();
    const launch = { scheduledTime: Date.now() + 3_600_000 };
    const { id } = await startFlowRun(backend, { flowName: 'repaired', taskQueue, launch });
    await reaches(flowRunHandle(backend, id), 'Scheduled');
    await cancelFlowRun(id);
    expect((await flowRunHandle(backend, id).wait()).name).toBe('Cancelled');

    const run = await repaired.start();
    await expect(run.result()).rejects.toThrow('broken');
    await retryRun(backend, run.id);
    expect(await run.result()).toEqual([1, 'fixed']);
    expect(noted('before repair')).toHaveLength(1);
    await expect(retryRun(backend, run.id)).rejects.toThrow('only a run that has failed');
    gate('serving').open();
  });
});
