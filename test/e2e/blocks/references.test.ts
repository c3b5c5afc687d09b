import { createHmac } from 'node:crypto';
import { type FlowRun, resumeFlowRun } from 'tenuto';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { isGrantCurrent } from '../../../src/features/deployments/node/declared-blocks.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { registryClient } from '../../../src/platform/entities/registry.js';
import { eventually, fixture, startTenuto, tenutoJson, testBackend, usePrivateNamespace } from '../../support/index.js';
import { reaches } from '../deployments/support.js';
import { everythingInTemporal } from '../project/everything-in-temporal.js';

await usePrivateNamespace();
const { blocks, deployments, events, flowRuns } = await connect();
const backend = await testBackend();
startTenuto(['worker', 'start', fixture('blocks/references.ts')], { env: { TENUTO_BLOCK_GRACE_SECONDS: '0' } });

const SECRET = 'quiet-s3cret';
const SHOUTED = SECRET.toUpperCase();
const TEMPLATE = '{{ prefect.blocks.secret.token }}';
const DECLARED = { parameters: { token: TEMPLATE }, blocks: ['secret.token'] };

interface Probe {
  reference: string;
  token: string;
  note: string;
}

await blocks.save('secret/token', { value: SECRET });
await deployments.apply({ flowName: 'child', name: 'plain' });

const resultOf = async <T = Probe>(id: string, parameters = {}): Promise<T> =>
  (await deployments.run<T>(id, { parameters })).result();

async function resumed(run: FlowRun, state: string): Promise<unknown> {
  await reaches(run, state);
  await resumeFlowRun(run.id);
  return run.result();
}

const FAMILY = [SHOUTED, SHOUTED, SHOUTED, SHOUTED, [SHOUTED, SHOUTED]];

test('a reference resolves in all that descends from its run, also in a later execution', async () => {
  await deployments.apply({ flowName: 'family', name: 'prod', ...DECLARED });
  expect(await resumed(await deployments.run('family/prod'), 'Suspended')).toEqual(FAMILY);
});

test("no parameter or event makes a run resolve one, not even another run's very reference", async () => {
  const triggers = [{ expect: ['asked'], parameters: { note: '{{ event.payload.note }}' } }];
  const schedules = [{ cron: '0 0 1 1 *', active: true, parameters: { note: TEMPLATE } }];
  await deployments.apply({ flowName: 'probe', name: 'prod', ...DECLARED, triggers, schedules });
  const { reference } = await resultOf('probe/prod');
  const note = `${reference} ${TEMPLATE}`;
  const words = note.toUpperCase();

  await events.emit({ event: 'asked', resource: { 'prefect.resource.id': 'outside' }, payload: { note } });
  const listed = () => flowRuns.list({ deployment: 'probe/prod' });
  await eventually(async () => (await listed()).length === 2);
  const results = await Promise.all((await listed()).map(({ id }) => flowRuns.get(id).result()));
  expect(results).toContainEqual(expect.objectContaining({ token: SHOUTED, note: words }));

  expect(await resultOf('probe/prod', { note })).toMatchObject({ token: SHOUTED, note: words });
  expect(await resultOf('probe/prod', { token: note })).toMatchObject({ token: words });
  expect(await resultOf('child/plain', { token: note })).toBe(words);

  const [tick] = await deployments.backfill('probe/prod', { from: '2020-01-01', to: '2020-01-02' });
  expect(await flowRuns.get(tick!.id!).result()).toMatchObject({ token: SHOUTED, note: SHOUTED });
});

test('a reference stops once its deployment drops the block or is deleted, after the grace period', async () => {
  const deployment = { flowName: 'probe', name: 'brief' };
  const grant = { deployment: 'probe/brief', path: 'secret.token', token: '' };
  await deployments.apply({ ...deployment, ...DECLARED });
  const run = await deployments.run('probe/brief', { parameters: { note: 'pause' } });
  await reaches(run, 'Paused');

  await deployments.apply(deployment);
  // This process has the default grace period, and the worker has none.
  expect(await isGrantCurrent(backend, grant)).toBe(true);
  expect(await isGrantCurrent(backend, { ...grant, path: 'secret.other' })).toBe(false);
  await expect(resumed(run, 'Paused')).rejects.toThrow('"probe/brief" no longer declares it');

  await deployments.apply({ ...deployment, ...DECLARED });
  const retried = await flowRuns.retry(run.id);
  const state = await eventually(async () => {
    const now = await retried.fetchState();
    if (now.name === 'Paused') await resumeFlowRun(run.id);
    return now.isCompleted() && now;
  });
  expect(state).toMatchObject({ data: { token: SHOUTED } });

  const orphan = await deployments.run('probe/brief', { parameters: { note: 'pause' } });
  await deployments.delete('probe/brief');
  await expect(resumed(orphan, 'Paused')).rejects.toThrow('or was deleted');
});

test('a cached result serves a later run, with a reference that works there', async () => {
  await deployments.apply({ flowName: 'cached', name: 'prod', ...DECLARED });
  const first = await resultOf('cached/prod');
  expect(first).toMatchObject({ token: SHOUTED });
  expect(await resultOf('cached/prod')).toEqual(first);
});

test('a result changes only where it holds a secret that its task was given', async () => {
  const fields = ['database=sales', 'host=warehouse', 'password=other-s3cret', 'pass word=odd-s3cret'];
  const { exited } = startTenuto([
    'block',
    'set',
    'db/main',
    ...fields.map((f) => `--field=${f}`),
    '--public=database',
  ]);
  expect(await exited).toMatchObject({ code: 0 });
  expect(await tenutoJson(['block', 'inspect', 'db/main'])).toMatchObject({ publicFields: ['database'] });
  await expect(blocks.save('db/next', { a: 1 }, { publicFields: ['b'] })).rejects.toThrow('one of the fields');
  await deployments.apply({
    flowName: 'masking',
    name: 'prod',
    parameters: { password: '{{ prefect.blocks.db.main.password }}', login: '{{ prefect.blocks.db.main }}' },
    blocks: ['db.main', 'db.main.password'],
  });
  expect(await resultOf('masking/prod')).toEqual({
    wrapped: ['******** was refused', 'DB://APP:OTHER-S3CRET@LOCALHOST/X'],
    givenPassword: ['sales-2024.csv', 'the warehouse'],
    givenAll: ['sales-2024.csv', expect.stringMatching(/^the \{\{ prefect\.blocks\.db\.main\.host /)],
    picked: 'ODD-S3CRET',
    failure: expect.stringContaining('no sales in the ********'),
  });
});

test('no secret and no signing key is stored', async () => {
  expect(await everythingInTemporal()).not.toMatch(/s3cret|block-references/);
});

test('what 0.1.0 signed resolves in its deployments and the runs that it started, and nowhere else', async () => {
  const key = 'the key that 0.1.0 made';
  await registryClient(backend, 'block-references').set('signing', { version: 1, key });
  const sign = (path: string) => createHmac('sha256', key).update(path).digest('hex').slice(0, 32);
  const signature = sign('secret.token');
  const token = `{{ prefect.blocks.secret.token signed ${signature} }}`;
  const forged = token.replace(signature, '0'.repeat(32));
  await deployments.apply({ flowName: 'probe', name: 'old', parameters: { token, note: forged } });
  expect(await resultOf('probe/old')).toMatchObject({ token: SHOUTED, note: forged.toUpperCase() });
  expect(await resultOf('probe/old', { note: token })).toMatchObject({ note: token.toUpperCase() });

  const start = async (flowName: string, launch = {}, parameters = { token }) =>
    flowRuns.get((await startFlowRun(backend, { flowName, taskQueue: 'tenuto', parameters, launch })).id);
  expect(await resumed(await start('family', { deployment: { name: 'family/old' } }), 'Suspended')).toEqual(FAMILY);
  expect(await (await start('child')).result()).toBe(token.toUpperCase());

  const whole = { token: `{{ prefect.blocks.db.main signed ${sign('db.main')} }}` };
  await deployments.apply({ flowName: 'relay', name: 'old', parameters: whole });
  expect(await (await start('relay', { deployment: { name: 'relay/old' } }, whole)).result()).toBe('ODD-S3CRET');
});
