import { connect, type TenutoClient } from 'tenuto/client';
import { addAssetMetadata, materialize } from 'tenuto';
import { beforeAll, describe, expect, test } from 'vitest';
import * as flows from '../../fixtures/assets/flows.js';
import {
  eventually,
  fixture,
  tenuto,
  tenutoJson,
  testBackend,
  uniqueName,
  usePrivateNamespace,
} from '../../support/index.js';

await usePrivateNamespace();
let client: TenutoClient;
beforeAll(async () => void (client = await connect()));

const newRoot = (): string => `db://${uniqueName('root')}/`;

/** Each asset under `root` that has upstreams, with them. */
async function edgesUnder(root: string): Promise<Record<string, string>> {
  const lineage = (await client.assets.lineage({ prefix: root })).filter(({ upstream }) => upstream.length > 0);
  const edges = lineage.map(({ key, upstream }) => [key, upstream.join(' ')].map((text) => text.replaceAll(root, '')));
  return Object.fromEntries(edges) as Record<string, string>;
}

describe.concurrent('inference', () => {
  test('follows futures, awaited values and plain tasks', async () => {
    const root = newRoot();
    await flows.values({ root });
    expect(await edgesUnder(root)).toEqual({
      'of-future': 'future',
      'of-wait': 'future',
      'of-state': 'future',
      'of-number': 'number',
      'of-field': 'object',
      'of-row': 'object',
      'of-plain': 'text',
      'of-deps': 'external',
    });
  });

  test('keeps equal values apart in a loop, and ignores a value that the flow never saw', async () => {
    const root = newRoot();
    await flows.equalValues({ root });
    expect(await edgesUnder(root)).toEqual({ out1: 'in1', out2: 'in2', 'of-future': 'unseen' });
  });

  test.each([3, 300])('goes item by item through maps of %d', async (size) => {
    const root = newRoot();
    await flows.maps({ root, size });
    const items = Array.from({ length: size }, (_, n) => n);
    expect(await edgesUnder(root)).toEqual({
      ...Object.fromEntries(items.map((n) => [`b/${n}`, `a/${n}`])),
      ...Object.fromEntries(items.map((n) => [`c/${n}`, `b/${n} shared`])),
      all: items
        .map((n) => `c/${n}`)
        .sort()
        .join(' '),
    });
  });

  test('goes into a subflow by parameter, and out by its result', async () => {
    const root = newRoot();
    const subflowId = await flows.outer({ root });
    expect(await edgesUnder(root)).toEqual({
      'of-text': 'text',
      'of-list': 'list',
      'of-inner': 'of-text',
      'of-silent': 'silent',
    });
    expect((await client.assets.inspect(`${root}of-text`)).history).toMatchObject([
      { flowRun: { id: subflowId, flow: 'inner' } },
    ]);
  });

  test('survives rollover and replay, which record nothing twice', async () => {
    const root = newRoot();
    const id = uniqueName('long');
    const env = { TENUTO_ROLLOVER_EVENTS: '50', TENUTO_MAX_CACHED_RUNS: '0' };
    const run = await tenuto(['run', `${fixture('assets/flows.ts')}:long`, '-p', `root=${root}`, '--id', id], { env });
    expect(run.code, run.stderr).toBe(0);
    const { events } = await client.temporal.workflow.getHandle(id).fetchHistory();
    expect(events![0]!.workflowExecutionStartedEventAttributes!.continuedExecutionRunId).toBeTruthy();
    expect(await edgesUnder(root)).toEqual({ late: 'early', 'of-text': 'early' });
    expect((await client.assets.inspect(`${root}early`)).history).toHaveLength(1);
  });
});

describe.concurrent('recording', () => {
  const historyOf = async (key: string) => (await client.assets.inspect(key)).history;

  test('keeps the final state of each run, failed ones too', async () => {
    const root = newRoot();
    expect(await flows.failures({ root })).toContain('The asset key "no uri" is no URI');
    expect(await historyOf(`${root}recovers`)).toMatchObject([{ status: 'succeeded', metadata: { runCount: 2 } }]);
    expect(await historyOf(`${root}fails`)).toMatchObject([
      { status: 'failed', message: expect.stringContaining('disk full') },
    ]);
    expect(await edgesUnder(root)).toEqual({ anyway: 'fails' });
    await expect(historyOf(`${root}never`)).rejects.toThrow('No task has materialized');
  });

  test('a cache hit is no new materialization, yet is still an upstream', async () => {
    const root = newRoot();
    await flows.cached({ root });
    await flows.cached({ root });
    expect(await historyOf(`${root}cached`)).toHaveLength(1);
    expect((await historyOf(`${root}after`)).map(({ upstream }) => upstream)).toEqual([
      [`${root}cached`],
      [`${root}cached`],
    ]);
  });

  test('a flow retry reuses a materialization', async () => {
    const root = newRoot();
    await flows.retried({ root });
    expect(await historyOf(`${root}first`)).toHaveLength(1);
    expect(await edgesUnder(root)).toEqual({ second: 'first' });
  });

  test('works in a thread, a local activity, another task and no flow', async () => {
    const root = newRoot();
    await flows.places({ root });
    await flows.make(`${root}bare`);
    expect(await historyOf(`${root}in-thread`)).toMatchObject([{ metadata: { runCount: 1 } }]);
    expect(await historyOf(`${root}local`)).toMatchObject([{ flowRun: { flow: 'places' } }]);
    expect((await historyOf(`${root}bare`)).map(({ flowRun }) => flowRun)).toEqual([undefined]);
    expect(await edgesUnder(root)).toEqual({ 'nested-out': 'nested-in' });
  });

  test('mistakes are named where they are made', async () => {
    expect(() => materialize('out.csv', 'bad-key', () => 1)).toThrow(
      'Task "bad-key": The asset key "out.csv" is no URI',
    );
    expect(() => materialize([], 'no-key', () => 1)).toThrow('materializes no asset');
    expect(() => addAssetMetadata('db://a', {})).toThrow('outside a task that materializes');
    const annotate = materialize('db://a/users', 'annotate', (key: string, data: object) =>
      addAssetMetadata(key, data),
    );
    await expect(annotate('db://a/user', {})).rejects.toThrow('Did you mean "db://a/users"?');
    await expect(annotate('db://a/users', { text: 'x'.repeat(70_000) })).rejects.toThrow('the limit is 64 KB');
  });
});

test('a reader has the indexer empty a large inbox', async () => {
  const root = newRoot();
  await flows.make.map(Array.from({ length: 600 }, (_, n) => `${root}${n}`));
  expect(await client.assets.list({ prefix: root })).toHaveLength(600);
  const { blobs } = await testBackend();
  expect((await blobs.list('assets/snapshots/')[Symbol.asyncIterator]().next()).done).toBe(false);
  expect((await blobs.list('assets/inbox/')[Symbol.asyncIterator]().next()).done).toBe(true);
});

test('the commands show properties, history, staleness and the graph, after the run is gone', async () => {
  const run = await flows.etl.start();
  await run.result();
  await flows.extractOnly();
  const { workflowService, options } = client.temporal;
  await workflowService.deleteWorkflowExecution({
    namespace: options.namespace,
    workflowExecution: { workflowId: run.id },
  });

  const [raw, summary, listing, graph, missing] = await Promise.all([
    tenutoJson(['asset', 'inspect', 'file://data/raw.csv']),
    tenuto(['asset', 'inspect', 's3://reports/summary.csv']),
    tenuto(['asset', 'ls', 's3://']),
    tenuto(['asset', 'graph', 's3://reports/summary.csv', '--format', 'mermaid']),
    tenuto(['asset', 'inspect', 's3://reports/sumary.csv']),
  ]);
  expect(raw).toMatchObject({
    name: 'Raw data',
    owners: ['data-team'],
    downstream: ['s3://reports/details.csv', 's3://reports/summary.csv'],
    history: [
      { flowRun: { flow: 'extract-only' }, metadata: { rows: 1, at: '1970-01-01T00:00:00.000Z' } },
      { flowRun: { id: run.id }, taskRun: { task: 'extract' } },
    ],
  });
  expect(summary.stdout).toMatch(/stale[^]*Upstream +file:\/\/data\/raw.csv \(newer\)\n +postgres:\/\/db\/users\n/);
  expect(listing.stdout).toMatch(/\ns3:\/\/\n {2}reports\/\n {4}details.csv +succeeded/);
  expect(graph.stdout.match(/n\d --> n\d/g)).toEqual(['n0 --> n2', 'n1 --> n2']);
  expect(missing).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('Did you mean') });

  const events = await eventually(async () => {
    const found = await client.events.list({
      event: 'prefect.asset.*',
      match: { 'prefect.resource.id': 's3://reports/summary.csv' },
    });
    return found.length > 0 && found;
  });
  expect(events).toMatchObject([{ event: 'prefect.asset.materialization.succeeded' }]);
  expect(events[0]!.related.map((resource) => resource['prefect.resource.id'])).toEqual(
    expect.arrayContaining(['file://data/raw.csv', `prefect.flow-run.${run.id}`]),
  );
});
