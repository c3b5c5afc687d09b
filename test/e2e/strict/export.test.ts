import { createHmac } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { createAutomationsClient } from '../../../src/features/automations/node/client.js';
import { createBlocksClient } from '../../../src/features/blocks/node/client.js';
import { createDeploymentsClient } from '../../../src/features/deployments/node/client.js';
import { createLimitsClient } from '../../../src/features/limits/node/client.js';
import { readLimitSizes } from '../../../src/features/limits/node/limiter.js';
import { createVariablesClient } from '../../../src/features/variables/node/client.js';
import { createWorkPoolsClient } from '../../../src/client/work-pools.js';
import type { Backend } from '../../../src/platform/backend.js';
import { registryClient } from '../../../src/platform/entities/registry.js';
import { exportConfiguration } from '../../../src/project/export/export-configuration.js';
import { ExportFile } from '../../../src/project/export/export-file.js';
import { toYaml } from '../../../src/project/export/export-yaml.js';
import { type Imported, importConfiguration } from '../../../src/project/export/import-configuration.js';
import { openBackend } from '../../../worker/backend.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import { tempDir, tenuto, tenutoJson } from '../../support/index.js';
import { startStrictServer } from '../../support/strict-server.js';

process.env.TENUTO_BLOCKS_KEY = 'the key of the first server';
const [from, to] = await Promise.all([startStrictServer(), startStrictServer()]);
const source = await openBackend({ ...process.env, ...from.env });
const target = await openBackend({ ...process.env, ...to.env });
const workers = [await serveSystemQueue(source), await serveSystemQueue(target)];
afterAll(async () => {
  await Promise.all(workers.map((worker) => worker.stop()));
  await Promise.all([source.close(), target.close()]);
});

const path = join(tempDir(), 'export.yaml');
const exported = async (backend: Backend) => toYaml(await exportConfiguration(backend));
const importText = (backend: Backend, text: string) => importConfiguration(backend, new ExportFile(text, 'f.yaml'));
const changes = ({ items }: Imported) =>
  items.flatMap(({ kind, name, outcome }) => (outcome === 'unchanged' ? [] : [`${kind} ${name} ${outcome}`]));

async function withTimes(backend: Backend) {
  const clients = [createVariablesClient, createBlocksClient, createLimitsClient, createDeploymentsClient];
  return Promise.all(clients.map((create) => create(backend).list()));
}

test('an export moves everything to another server, and a second import changes nothing', async () => {
  const [limits, pools, deployments] = [
    createLimitsClient(source),
    createWorkPoolsClient(source),
    createDeploymentsClient(source),
  ];
  await Promise.all([
    limits.create({ name: 'api', limit: 5, slotDecayPerSecond: 0.5 }),
    limits.tags.create({ name: 'db', limit: 2 }),
    createVariablesClient(source).set('region', { name: 'no', zones: [1, '2'] }, { tags: ['geo'] }),
    createBlocksClient(source).save('secret/token', { value: 'swordfish' }),
    pools.create('pool', { concurrencyLimit: 3 }).then(() => pools.createQueue('pool', 'slow', { paused: true })),
  ]);
  await deployments.apply({
    flowName: 'etl',
    name: 'nightly',
    workPoolName: 'pool',
    workQueueName: 'slow',
    entrypoint: 'etl.ts:etl',
    path: '/srv/etl',
    concurrencyLimit: 1,
    schedules: [{ interval: 86_400 }, { cron: '0 3 1 1 *', slug: 'yearly' }],
    triggers: [
      { name: 'on-file', expect: ['file.arrived'], parameters: { name: '{{ event.resource.id }}' } },
      { type: 'compound', require: 'all', within: 60, triggers: [{ expect: ['a'] }, { expect: ['b'] }] },
    ],
  });
  await deployments.pause('etl/nightly');
  await deployments.pauseSchedule('etl/nightly', 'yearly');
  await createAutomationsClient(source).pause('on-file');
  await createAutomationsClient(source).create({
    name: 'tell',
    trigger: { expect: 'file.arrived', collect: { quietSeconds: 'PT1M' } },
    actions: [
      { type: 'call-webhook', block: 'secret/token', payload: { files: '{{ events }}' } },
      { type: 'pause-deployment', source: 'inferred' },
    ],
  });
  await createAutomationsClient(source).pause('tell');

  expect(await tenuto(['export', '-o', path], { env: from.env })).toMatchObject({ code: 0, stdout: '' });
  const text = readFileSync(path, 'utf8');
  expect(text).not.toContain('swordfish');
  const env = { ...to.env, TENUTO_BLOCKS_KEY: 'the key of another machine' };
  const first = await tenutoJson<Imported>(['import', path, '--json'], { env });
  expect(changes(first)).toEqual(
    [
      'global-limit api',
      'tag-limit db',
      'work-pool pool',
      'variable region',
      'block secret/token',
      'deployment etl/nightly',
      'automation etl/nightly/on-file',
      'automation etl/nightly/nightly__automation_2',
      'automation tell',
    ].map((item) => `${item} created`),
  );
  expect(first.warnings).toEqual([
    expect.stringMatching(/export.yaml:\d+: The block "secret\/token" .* neither in TENUTO_BLOCKS_KEY/),
    expect.stringContaining('has no pull steps, and the file holds no code'),
  ]);

  expect(await exported(target)).toBe(text);
  expect(await readLimitSizes(target)).toEqual(await readLimitSizes(source));
  expect(await createBlocksClient(target).load('secret/token')).toEqual({ value: 'swordfish' });
  const { schedules } = await deployments.inspect('etl/nightly');
  const moved = await createDeploymentsClient(target).inspect('etl/nightly');
  expect(moved).toMatchObject({ paused: true, revision: 1, schedules });
  expect((await createAutomationsClient(target).list()).map(({ paused }) => paused)).toEqual([false, true, true]);

  for (const backend of [source, target]) {
    const before = await withTimes(backend);
    expect(changes(await importText(backend, text))).toEqual([]);
    expect(await withTimes(backend)).toEqual(before);
  }
});

test('a file with a problem changes nothing, and one without updates only what differs', async () => {
  const text = readFileSync(path, 'utf8');
  const edited = text.replace('limit: 5', 'limit: 6').replace(/ {4}overrides:[^]*/, '');
  const lineOf = (part: string) => edited.slice(0, edited.indexOf(part)).split('\n').length;
  writeFileSync(
    path,
    edited.replace('workPoolName: pool', 'workPoolName: poll').replace('secret/token', 'secret/other'),
  );
  const { code, stderr } = await tenuto(['import', path], { env: to.env });
  expect(code).toBe(1);
  expect(stderr).toContain(`export.yaml:${lineOf('sealed:')}: blocks.0.sealed: It cannot be decrypted`);
  expect(stderr).toContain(`export.yaml:${lineOf('workPoolName')}: deployments.0.workPoolName: There is no work pool`);
  expect(await exported(target)).toBe(text);

  expect(changes(await importText(target, edited))).toEqual([
    'global-limit api updated',
    'deployment etl/nightly updated',
    'automation etl/nightly/on-file updated',
  ]);
  expect(await createDeploymentsClient(target).inspect('etl/nightly')).toMatchObject({ paused: false, revision: 1 });
  expect(changes(await importText(target, edited))).toEqual([]);
});

test('the blocks that 0.1.0 signed are exported as declared ones', async () => {
  const key = 'the key that 0.1.0 made';
  await registryClient(source, 'block-references').set('signing', { version: 1, key });
  const sign = (block: string) => createHmac('sha256', key).update(block).digest('hex').slice(0, 32);
  const signed = (block: string) => `{{ prefect.blocks.${block} signed ${sign(block)} }}`;
  const forged = `{{ prefect.blocks.secret.other signed ${'0'.repeat(32)} }}`;
  await createDeploymentsClient(source).apply({
    flowName: 'old',
    name: 'signed',
    parameters: { header: [`Bearer ${signed('secret.token')}`], forged },
    schedules: [{ cron: '0 3 1 1 *', parameters: { login: signed('db.main') } }],
  });
  const text = await exported(source);
  expect(text).not.toMatch(new RegExp(`${sign('secret.token')}|${sign('db.main')}`));
  expect(changes(await importText(source, text))).toEqual([]);
  await importText(target, text);
  expect((await exportConfiguration(target)).deployments.at(-1)).toMatchObject({
    blocks: ['db.main', 'secret.token'],
    parameters: { header: ['Bearer {{ prefect.blocks.secret.token }}'], forged },
    schedules: [{ parameters: { login: '{{ prefect.blocks.db.main }}' } }],
  });
  expect(await exported(target)).toBe(text);
});
