import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defaultPayloadConverter, type Payload } from '@temporalio/common';
import { connect, type TenutoClient } from 'tenuto/client';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { flowContextOf } from '../../../activities/flow-context.js';
import { LogReader } from '../../../src/platform/logging/log-reader.js';
import { serverFiles } from '../../../src/platform/server/protocol.js';
import { setUpDatabase } from '../../../src/platform/server/set-up-database.js';
import { withCodecs } from '../../../src/platform/storage/encoded-store.js';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.js';
import { SYSTEM_TASK_QUEUE } from '../../../src/core/entities/entity-type.js';
import { JobQueues } from '../../../worker/work-pools/job-queues.js';
import { scriptFlowFiles } from '../../../worker/script/script-notes.js';
import { installRuntime } from '../../../worker/sdk-runtime.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import { readHistories } from '../../../worker/testing/history-file.js';
import { everyKindOfValue } from '../../compat/flows.js';
import * as stored from '../../compat/stored-release.js';
import { eventually, tempDir, testBackend, usePrivateServer } from '../../support/index.js';
import { closedPort } from '../../support/loopback.js';

const { filesIn, historiesIn, startOf, STORED } = stored;
const read = <T>(payload: Payload | undefined): T => defaultPayloadConverter.fromPayload<T>(payload!);

process.env.TENUTO_BLOCKS_KEY = stored.BLOCKS_KEY;

/** A published release is never recorded again, so these get their samples from a later one. */
const FOLDERS_ADDED_AFTER: Record<string, string[]> = {
  '0.1.0': ['runs/', 'artifacts/', 'transactions/', 'entities/'],
};

describe.each(readdirSync(STORED))('what %s stored', (version) => {
  const release = join(STORED, version);
  const histories = historiesIn(release);
  const blobFiles = filesIn(join(release, 'home/blobs/default'));
  const firstBlob = (folder: string): string => blobFiles.find((key) => key.startsWith(folder))!;
  let client: TenutoClient;

  beforeAll(async () => {
    const { home } = await usePrivateServer();
    cpSync(join(release, 'home'), home, { recursive: true });
    client = await connect();
  });
  afterAll(async () => (await testBackend()).close());

  it('names no machine, also inside base64', () => {
    expect(stored.findInStored(release, /(?<![\w.-])\/(tmp|home|root|Users|var)\/|\d@(?!host\b)[a-z]/)).toEqual([]);
    expect(stored.findInStored(join(release, 'histories'), /Broken on purpose","stack/)).not.toEqual([]);
  });

  it('has a sample of each folder of the blob store', () => {
    const documented = readFileSync(join(STORED, '../../../docs/storage.md'), 'utf8').match(/(?<=^\| `)[a-z-]+\//gm)!;
    expect(documented.filter((folder) => !firstBlob(folder))).toEqual(FOLDERS_ADDED_AFTER[version] ?? []);
  });

  it('carries a version in each file, memo and start of a workflow', () => {
    const files = filesIn(release).filter((file) => !file.startsWith('histories'));
    const isVersioned = (file: string) => /^[^{]*\{"version":1[,}]/.test(stored.readStored(join(release, file)));
    expect(files.filter((file) => !isVersioned(file))).toEqual([]);
    const payloads = histories.flatMap((each) => [
      ...(startOf(each).input?.payloads?.slice(-1) ?? []),
      ...each.history.events!.flatMap((event) =>
        Object.values(event.workflowPropertiesModifiedEventAttributes?.upsertedMemo?.fields ?? {}),
      ),
    ]);
    expect(new Set(payloads.map((payload) => read<{ version: unknown }>(payload).version))).toEqual(new Set([1]));
  });

  // Before anything here emits an event: writing to the log prunes those that are past their retention.
  it('opens as events, logs and lineage', async () => {
    const since = new Date(0);
    expect(await client.events.list({ event: 'ping', since })).toMatchObject([{ id: 'ping-1', payload: { n: 5 } }]);
    expect(await client.events.list({ event: 'prefect.task-run.Failed', since })).not.toEqual([]);
    const lines = await new LogReader((await testBackend()).blobs, 'tasks').readNew();
    expect(lines.map(({ msg }) => msg)).toContain('A line from the flow');
    // One from the index, and one from the inbox.
    const materialization = { metadata: { rows: 1 } };
    expect(await client.assets.inspect('file://raw.csv')).toMatchObject({
      downstream: ['file://clean.csv'],
      history: [materialization, materialization],
    });
  });

  it('gives a cache hit with every kind of value', async () => {
    const state = await everyKindOfValue.submit(7).wait();
    expect(state.name).toBe('Cached');
    expect(await state.result()).toEqual({
      date: new Date(7),
      map: new Map([[7, new Set([7n])]]),
      bytes: Uint8Array.of(7),
      odd: [undefined, NaN, -0, Infinity],
    });
  });

  it("opens as parameters, jobs, scripts' notes, saved histories and encoded blobs", async () => {
    const backend = await testBackend();
    const ref = { tags: [], parameters: { blob: firstBlob('parameters/') } };
    const { flowRun } = await flowContextOf(ref as never, { blobs: () => backend.blobs } as never);
    expect(flowRun!.parameters).toEqual({ text: stored.LARGE_TEXT });
    const queues = histories.map((each) => startOf(each).taskQueue!.name!);
    const job = await new JobQueues(backend, stored.POOL).jobOf(queues.find((name) => name.startsWith('tenuto-job/'))!);
    expect(job.deployment).toBe('pooled/gated');
    const [note] = filesIn(join(release, 'home/scripts'));
    expect(await scriptFlowFiles(decodeURIComponent(note!.slice(0, -5)))).toEqual(['/project/test/compat/flows.ts']);
    const samples = join(release, 'samples');
    expect(await readHistories(join(samples, 'saved-histories.json'))).toMatchObject([{ workflowId: 'local-tasks' }]);
    const blob = await withCodecs(openBlobStore(samples), [stored.REVERSING_CODEC]).get('encoded-blob');
    expect(String(blob)).toBe('Through a codec');
  });

  it("opens as the note that the server's database is set up", async () => {
    const home = tempDir();
    const { setUp } = serverFiles(home);
    // With no binary to run, this succeeds only if the note says that there is nothing to do.
    const setUpWithoutBinary = async () => setUpDatabase(home, join(home, 'no-binary'), await closedPort());
    await expect(setUpWithoutBinary()).rejects.toThrow('no-binary');
    cpSync(join(release, 'samples/set-up.json'), setUp);
    await expect(setUpWithoutBinary()).resolves.toBeUndefined();
  });

  it("goes on as today's system workflows", async () => {
    installRuntime();
    const system = await serveSystemQueue(await testBackend());
    try {
      for (const each of histories) {
        const { taskQueue, continuedExecutionRunId, workflowType, input } = startOf(each);
        if (taskQueue!.name !== SYSTEM_TASK_QUEUE || !continuedExecutionRunId) continue;
        const options = { workflowId: each.workflowId, taskQueue: SYSTEM_TASK_QUEUE, args: input!.payloads!.map(read) };
        await client.temporal.workflow.start(workflowType!.name!, options);
      }
      await eventually(async () => {
        expect(await client.variables.inspect('port')).toMatchObject({ value: { name: 'Málaga' }, tags: ['sea'] });
        expect(await client.blocks.load('secret/token')).toEqual({ value: 'not a real secret' });
        expect(await client.limits.inspect('rate')).toMatchObject({ limit: 1, slotDecayPerSecond: 5 });
        expect(await client.workPools.inspect(stored.POOL)).toMatchObject({ concurrencyLimit: 4 });
        expect(await client.deployments.listSchedules('child/scheduled')).toMatchObject([
          { interval: 2, active: false },
        ]);
        expect(await client.automations.list({ deployment: 'child/triggered' })).toHaveLength(4);
        return true;
      });
      await client.events.emit({ event: 'ping', resource: { 'prefect.resource.id': 'compat' }, payload: { n: 6 } });
      await eventually(async () => (await client.flowRuns.list({ deployment: 'child/triggered' })).length > 0);
    } finally {
      await system.stop();
    }
  });
});
