import { expect, test } from 'vitest';
import { eventually, PATIENT, testBackend } from '../../support/index.js';
import { ID, startWorker, useEvents } from './support.js';

const { client, deploy, emit } = await useEvents();
const EVENTS = 1000;

test('a thousand events give a thousand runs, across a killed worker, rollovers and a redeploy', async () => {
  const worker = await startWorker();
  const trigger = { name: 'flood', expect: 'drop', parameters: { n: '{{ event.payload.n }}' } };
  const watchdog = { posture: 'Proactive', after: 'sent', expect: 'arrived', forEach: ID, within: 1 } as const;
  // No worker serves these runs: it is their starts that are counted.
  const [flood, watch] = await Promise.all([
    deploy(trigger, { taskQueue: 'unserved' }),
    deploy({ ...watchdog, parameters: { lost: '{{ event.resource.id }}' } }),
  ]);
  const automation = client.temporal.workflow.getHandle(`tenuto-automation:${flood.id}/flood`);
  const firstRun = (await automation.describe()).runId;
  const drop = (n: number) =>
    client.events.emit({ event: 'drop', id: `drop-${n}`, resource: { [ID]: 'sky' }, payload: { n } });

  for (let n = 0; n < 300; n++) await drop(n);
  await Promise.all(Array.from({ length: 300 }, (_, n) => drop(300 + n)));
  const isStarting = async () => (await automation.describe()).raw.pendingActivities!.length > 0;
  await eventually(async () => (await isStarting()) || (await flood.until(() => true)).counts.started === 600);
  await worker.kill();

  await Promise.all([emit('sent', {}, 'a'), emit('arrived', {}, 'a'), emit('sent', {}, 'b')]);
  for (let n = 590; n < 800; n++) await drop(n);
  await startWorker();
  const redeployed = flood.redeploy({ ...trigger, description: 'changed' });
  for (let n = 800; n < EVENTS; n++) await drop(n);
  await redeployed;

  const { counts } = await flood.until(({ started }) => started >= EVENTS, PATIENT);
  expect(counts).toMatchObject({ events: EVENTS, fired: EVENTS, started: EVENTS, failed: 0 });
  expect((await automation.describe()).runId).not.toBe(firstRun);
  const { temporal } = await testBackend();
  const runs = async () => (await temporal.workflow.count(`TenutoDeployment = '${flood.id}'`)).count;
  expect(await eventually(async () => [await runs()].find((count) => count >= EVENTS))).toBe(EVENTS);
  expect(await watch.results(1)).toEqual([{ lost: 'b' }]);
}, 400_000);
