import { BacklogFullError, type TriggerOptions } from 'tenuto';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createAutomationsClient } from '../../../src/features/automations/node/client.js';
import { createDeploymentsClient } from '../../../src/features/deployments/node/client.js';
import { MIB } from '../../../src/features/events/backlog-limits.js';
import { createEvent } from '../../../src/features/events/create-event.js';
import { readBacklog, readBacklogs } from '../../../src/features/events/node/backlog.js';
import { createEventsClient } from '../../../src/features/events/node/client.js';
import { publishEvents } from '../../../src/features/events/node/publish.js';
import { readRoutes } from '../../../src/features/events/node/read-routes.js';
import { RELAY_ID } from '../../../src/features/events/node/relay.js';
import { Router } from '../../../src/features/events/router.js';
import { ROUTES } from '../../../src/features/events/routes.js';
import { createRouteActivities } from '../../../activities/events/routes.js';
import { startListener } from '../../../src/http/webhook/listener.js';
import type { Backend } from '../../../src/platform/backend.js';
import { droppedCounts } from '../../../src/platform/dropped.js';
import { entityClient } from '../../../src/platform/entities/entity.js';
import { StorageError } from '../../../src/platform/storage/errors.js';
import { openBackend } from '../../../worker/backend.js';
import { EntityCheck } from '../../../worker/system/entity-check.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import { afterFile, eventually, IS_LONG_RUN, PATIENT } from '../../support/index.js';
import { useStrictServer } from '../../support/strict-server.js';

const DEPLOYMENTS = IS_LONG_RUN ? 5000 : 200;
const timeout = IS_LONG_RUN ? 3_600_000 : 300_000;
const ID = 'prefect.resource.id';

await useStrictServer();

/** As separate as a process of its own. It never starts a worker. */
async function newBackend(): Promise<Backend> {
  const backend = await openBackend();
  backend.withSystemWorker = (work) => work();
  afterFile(() => backend.close());
  return backend;
}

const backend = await newBackend();
const deployments = createDeploymentsClient(backend);
const automations = createAutomationsClient(backend);
let worker = await serveSystemQueue(backend);
afterAll(() => worker.stop());

async function withoutWorker(work: () => Promise<void>): Promise<void> {
  await worker.stop();
  try {
    await work();
  } finally {
    worker = await serveSystemQueue(backend);
  }
}

const deploy = (name: string, trigger: TriggerOptions, flowName = 'f') =>
  deployments.apply({ flowName, name, triggers: [{ name: 't', ...trigger }] });
const countsOf = async (deployment: string) => (await automations.list({ deployment }))[0]!.counts;
const input = (event: string, resource: string, bytes = 0) => ({
  event,
  resource: { [ID]: resource },
  payload: { text: 'x'.repeat(bytes) },
});

/** Emits until it is refused, and says how many were accepted. */
async function fill(emitter: Backend, event: ReturnType<typeof input>): Promise<number> {
  for (let accepted = 0; ; accepted++) {
    try {
      await createEventsClient(emitter).emit(event);
    } catch (error) {
      expect(error).toBeInstanceOf(BacklogFullError);
      return accepted;
    }
  }
}

const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);

test('a full backlog refuses events whole, and loses none that it accepted', { timeout }, async () => {
  await Promise.all([
    deploy('bulky', { expect: 'bulky', threshold: IS_LONG_RUN ? 1 : 100 }),
    deploy('bystander', { expect: 'bulky', match: { [ID]: 'shared' } }),
    deploy('huge', { expect: 'huge' }),
  ]);
  const emitters = await Promise.all(Array.from({ length: 6 }, newBackend));
  const accepted = { bulky: 0, huge: 0 };
  const stderr = vi.spyOn(process.stderr, 'write');
  onTestFinished(() => stderr.mockRestore());

  await withoutWorker(async () => {
    accepted.bulky = sum(await Promise.all(emitters.map((each) => fill(each, input('bulky', 'own', 55_000)))));
    // These go to the blob store, and the history holds only references.
    accepted.huge = await fill(backend, input('huge', 'own', 1_000_000));
    expect(accepted.huge).toBe(17);
    const backlog = await readBacklog(backend, 'f/bulky/t');
    expect([backlog.signals, Math.round(backlog.bytes / MIB)]).toEqual([accepted.bulky, 16]);

    const events = createEventsClient(backend);
    await expect(events.emit(input('bulky', 'shared'))).rejects.toThrow(/"f\/bulky\/t" is full.*Start a worker/);
    const listener = await startListener(backend, { token: 'secret', host: '127.0.0.1', port: 0, maxBytes: 1000 });
    for (const body of [input('bulky', 'shared'), [input('other', 'shared'), input('bulky', 'shared')]]) {
      const request = { method: 'POST', headers: { authorization: 'Bearer secret' }, body: JSON.stringify(body) };
      const { status, headers } = await fetch(listener.url, request);
      expect([status, headers.get('retry-after')]).toEqual([429, '30']);
    }
    await listener.close();
    expect(await events.list({ match: { [ID]: 'shared' } })).toEqual([]);
    expect((await readBacklogs(backend)).get('f/bystander/t')).toEqual({ signals: 0, bytes: 0 });

    // Tenuto's own events use the reserve, and beyond that they are counted.
    for (let n = 0; n < 11; n++) {
      await publishEvents(backend, [createEvent({ id: `own-${n}`, ...input('huge', 'own', 1_000_000) })]);
    }
    expect(droppedCounts()).toEqual({ 'events for triggers': 2 });
    expect(stderr).toHaveBeenCalledWith(expect.stringContaining('"f/huge/t" is full, so it missed events'));
    accepted.huge += 9;

    // Nor does it hold up the relay.
    await createRouteActivities(backend).relayEvents([createEvent({ id: 'relayed', ...input('huge', 'own') })]);
    expect(droppedCounts()).toEqual({ 'events for triggers': 3 });
  });

  await eventually(async () => (await countsOf('f/huge')).started === accepted.huge, PATIENT);
  const runs = IS_LONG_RUN ? accepted.bulky : Math.floor(accepted.bulky / 100);
  await eventually(async () => (await countsOf('f/bulky')).started === runs, PATIENT);
  expect((await countsOf('f/bulky')).events).toBe(accepted.bulky);
  await createEventsClient(backend).emit(input('bulky', 'shared'));
  await eventually(async () => (await readBacklog(backend, 'f/huge/t')).bytes === 0);
  await Promise.all(['bulky', 'bystander', 'huge'].map((name) => deployments.delete(`f/${name}`)));
});

test.runIf(IS_LONG_RUN)('a backlog of small events ends at its count, and drains', { timeout }, async () => {
  await deploy('small', { expect: 'small', threshold: 10 });
  const emitters = await Promise.all(Array.from({ length: 6 }, newBackend));
  let accepted = 0;
  await withoutWorker(async () => {
    accepted = sum(await Promise.all(emitters.map((each) => fill(each, input('small', 'own', 2500)))));
  });
  expect(Math.round(accepted / 100)).toBe(50);
  await eventually(async () => (await countsOf('f/small')).started === Math.floor(accepted / 10), {
    timeoutMs: timeout,
  });
  await deployments.delete('f/small');
});

test('names of any length make ids that the server takes', async () => {
  const [flowName, name] = ['f'.repeat(200), '名'.repeat(200)];
  const triggers = ['1', '2'].map((end) => ({ name: '鍵'.repeat(199) + end, expect: `long.${end}` }));
  const { deployment } = await deployments.apply({ flowName, name, triggers, schedules: [{ cron: '0 0 1 1 *' }] });
  await createEventsClient(backend).emit(input('long.2', 'own'));
  const started = async () =>
    (await automations.list({ deployment: deployment.id })).map(({ counts }) => counts.started);
  await eventually(async () => (await started())[1] === 1);
  expect(await started()).toEqual([0, 1]);
  const ticks = await deployments.backfill(deployment.id, { from: '2020-01-01', to: '2020-01-02' });
  expect(ticks).toMatchObject([{ isNew: true }]);
  await deployments.delete(deployment.id);
});

describe(`${DEPLOYMENTS} deployments with a trigger each`, { timeout }, () => {
  const names = Array.from({ length: DEPLOYMENTS }, (_, n) => `customer-${String(n).padStart(4, '0')}`);
  const [first, second, third] = names as [string, string, string];
  const last = names.at(-1)!;
  const trigger = (name: string) => ({ expect: 'order.paid', match: { [ID]: `shop.eu-west.orders.${name}` } });
  const order = (name: string) => input('order.paid', `shop.eu-west.orders.${name}`);

  test('are deployed and listed', async () => {
    await Promise.all(names.map((name) => deploy(name, trigger(name), 'fulfil-order')));
    expect((await deployments.list()).map(({ name }) => name)).toEqual(names);
    expect((await readRoutes(await newBackend())).length).toBe(DEPLOYMENTS);
  });

  test('fire on their own events, from any emitter', async () => {
    await withoutWorker(async () => {
      const emitter = await newBackend();
      const get = vi.spyOn(emitter.blobs, 'get');
      for (const name of [first, last]) await createEventsClient(emitter).emit(order(name));
      const blobs = await Promise.all(get.mock.results.map(({ value }) => value as Promise<Buffer | undefined>));
      expect(sum(blobs.map((blob) => blob?.length ?? 0))).toBeLessThan(100_000);
    });

    // As 0.1.0 emits.
    const event = createEvent({ id: 'old', ...order(second) });
    const { routes } = (await entityClient(backend, ROUTES).summary())!;
    for (const id of new Router(routes).route(event)) {
      await backend.temporal.workflow.getHandle(`tenuto-automation:${id}`).signal('send', 'receive', [event]);
    }

    // A run's event, from a process that cannot read the routes for now.
    const cutOff = await newBackend();
    const outage = vi.spyOn(cutOff.blobs, 'get').mockRejectedValue(new StorageError('The store is down.'));
    await publishEvents(cutOff, [createEvent({ id: 'held', ...order(third) })]);
    outage.mockRestore();

    const fired = [first, second, third, last].map((name) => `fulfil-order/${name}`);
    for (const id of fired) await eventually(async () => (await countsOf(id)).started === 1);
    const firings = await eventually(async () => {
      const found = await createEventsClient(backend).list({ match: { [ID]: 'prefect.automation.fulfil-order/*' } });
      return found.length >= fired.length && found;
    });
    expect(firings.map(({ resource }) => resource[ID]).sort()).toEqual(fired.map((id) => `prefect.automation.${id}/t`));
  });

  test.runIf(IS_LONG_RUN)('have their automations listed', async () => {
    const fired = [first, second, third, last].map((name) => `fulfil-order/${name}`);
    const all = await automations.list();
    expect(all.length).toBe(DEPLOYMENTS);
    expect(all.filter(({ counts }) => counts.events > 0).map(({ deployment }) => deployment)).toEqual(fired);
  });

  test('get the events of 0.1.0 after the relay was terminated, and after 0.1.0 took its id', async () => {
    const { workflow } = backend.temporal;
    const relay = workflow.getHandle(RELAY_ID);
    const emitAsOld = (id: string) =>
      workflow.signalWithStart('tenuto-automation', {
        workflowId: RELAY_ID,
        taskQueue: 'tenuto-system',
        args: [{ version: 1, key: 'tenuto/relay' }],
        signal: 'send',
        signalArgs: ['receive', [createEvent({ id, ...order(second) })]],
      });
    const check = new EntityCheck(backend);
    const isMended = async () => {
      await check.run();
      const { type, status } = await relay.describe();
      return type === 'tenuto-event-relay' && status.name === 'RUNNING';
    };
    await withoutWorker(async () => {
      await emitAsOld('waiting');
      await relay.terminate();
    });
    await eventually(isMended);
    await eventually(async () => (await countsOf(`fulfil-order/${second}`)).started === 2);
    await relay.terminate();
    await emitAsOld('ignored');
    await eventually(isMended);
    await eventually(async () => (await countsOf(`fulfil-order/${second}`)).started === 3);
  });

  test('are changed and deleted', async () => {
    await deploy(first, { expect: 'order.refunded' }, 'fulfil-order');
    const deleted = names.slice(1, IS_LONG_RUN ? -1 : 4);
    await Promise.all(deleted.map((name) => deployments.delete(`fulfil-order/${name}`)));
    const routes = await readRoutes(backend);
    const wanting = (event: ReturnType<typeof input>) => [
      ...new Router(routes).route(createEvent({ id: '', ...event })),
    ];
    expect([order(first), order(second), input('order.refunded', 'any'), order(last)].map(wanting)).toEqual([
      [],
      [],
      [`fulfil-order/${first}/t`],
      [`fulfil-order/${last}/t`],
    ]);
    const left = DEPLOYMENTS - deleted.length;
    expect([routes.length, (await deployments.list()).length]).toEqual([left, left]);
  });
});
