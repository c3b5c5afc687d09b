import { Client, Connection, type WorkflowExecutionInfo, type WorkflowFailedError } from '@temporalio/client';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import proto from '@temporalio/proto';
import { DefaultLogger, NativeConnection, Runtime, Worker, type WorkerOptions } from '@temporalio/worker';
import { connect, decodeValue, tenutoClientPlugin } from 'tenuto/client';
import { tenutoPlugin } from 'tenuto/worker';
import { afterAll, describe, expect, test } from 'vitest';
import type { RunRecord } from '../../../src/core/runs/run-record.js';
import { resolvePayload } from '../../../src/platform/storage/read-payload.js';
import { ENCODING, payloadCodecs } from '../../fixtures/plugin/codec.js';
import { sum } from '../../fixtures/plugin/flows.js';
import { eventually, fixture, tenuto, testBackend, uniqueName, usePrivateNamespace } from '../../support/index.js';
import { payloadsIn, rawBlobs, rawEvents, type RawPayload } from './support.js';

const namespace = await usePrivateNamespace();
const { target, blobs } = await testBackend();
// From here on the settings name another namespace, so only the worker's options can lead Tenuto to the right one.
delete process.env.TEMPORAL_NAMESPACE;

Runtime.install({ logger: new DefaultLogger('ERROR') });
const taskQueue = uniqueName('own');
const dataConverter = { payloadCodecs, failureConverterPath: fixture('plugin/failure-converter.cjs') };
const noted: string[] = [];
const plugin = tenutoPlugin({ files: [fixture('plugin/flows.ts')] });
const connection = await NativeConnection.connect({ address: target.address, plugins: [plugin] });
const code = {
  workflowsPath: fixture('plugin/workflows.ts'),
  dataConverter,
  sinks: { audit: { note: { fn: (_: unknown, line: string) => void noted.push(line) } } },
  interceptors: { workflowModules: [fixture('plugin/interceptors.ts')] },
};
const options: WorkerOptions = {
  ...code,
  connection,
  namespace,
  taskQueue,
  activities: {
    greet: async (name: string) => `Hello, ${name}`,
    text: async (length: number) => 'x'.repeat(length),
    runFlow: () => sum({ numbers: [5] }),
  },
  interceptors: {
    ...code.interceptors,
    activity: [
      ({ info }) => ({
        inbound: {
          execute: (input, next) => {
            noted.push(`running ${info.activityType}`);
            return next(input);
          },
        },
      }),
    ],
  },
};
const worker = await Worker.create({ ...options });
const running = worker.run();

const plainOptions = { connection: await Connection.connect({ address: target.address }), namespace, dataConverter };
const plain = new Client({ ...plainOptions });
const reader = new Client({ ...plainOptions, plugins: [tenutoClientPlugin()] });
const start = (type: string, ...args: unknown[]) =>
  plain.workflow.start(type, { taskQueue, workflowId: uniqueName(type), args });
const execute = async (type: string, ...args: unknown[]): Promise<unknown> => (await start(type, ...args)).result();
const causeOf = (result: Promise<unknown>) =>
  result.then(
    () => undefined,
    (error: WorkflowFailedError) => error.cause,
  );

afterAll(async () => {
  worker.shutdown();
  await running;
  await Promise.all([connection.close(), plainOptions.connection.close()]);
});

describe.concurrent("the worker's own code", () => {
  test('runs as before, and its sinks and interceptors see tasks too', async () => {
    expect(await Promise.all([execute('plain', 'Grace'), execute('sum', { numbers: [1] })])).toEqual([
      'Hello, Grace',
      2,
    ]);
    const expected = ['greeting Grace', 'scheduling greet', 'running greet', 'scheduling double', 'running double'];
    expect(noted).toEqual(expect.arrayContaining(expected));
  });

  test('keeps its large payloads in the history, where its other clients can read them', async () => {
    expect(await execute('bulky', 100_000)).toHaveLength(100_000);
  });

  test('waits for another worker when a workflow type is unknown', async () => {
    const handle = await start('notDeployedYet');
    const failed = await eventually(async () =>
      (await rawEvents(plain, handle.workflowId)).find((event) => event.workflowTaskFailedEventAttributes),
    );
    expect([failed.eventId!.toNumber(), (await handle.describe()).status.name]).toEqual([4, 'RUNNING']);
    await handle.terminate();
  });

  test('can call a flow from an activity', async () => {
    expect(await execute('viaActivity')).toBe(10);
  });
});

describe.concurrent("the worker's own workflows", () => {
  test('call tasks, maps and flows beside activities, and replay', async () => {
    const handle = await start('mixed');
    expect(await handle.result()).toEqual([8, 'Hello, Ada', 2, 218, 6]);
    await Worker.runReplayHistory({ ...code, plugins: [plugin] }, await handle.fetchHistory(), handle.workflowId);
  });

  test('map over more data than one message holds', async () => {
    expect(await execute('wide')).toEqual(Array.from({ length: 6 }, () => 800_000));
  });

  test("catch a task's error, or fail with it", async () => {
    expect(await execute('caught')).toEqual(['RangeError', 'caught']);
    const causes = await Promise.all([causeOf(execute('uncaught')), causeOf(execute('uncaughtFlow'))]);
    expect(causes[0]).toBeInstanceOf(ApplicationFailure);
    expect(causes).toMatchObject([
      { type: 'RangeError', message: 'uncaught' },
      { type: 'RangeError', message: 'in a flow' },
    ]);
  });

  test('cancel tasks by scope', async () => {
    const handle = await start('cancellable');
    await eventually(async () => (await handle.describe()).raw.pendingActivities?.[0]?.lastStartedTime);
    await handle.cancel();
    expect(await causeOf(handle.result())).toBeInstanceOf(CancelledFailure);
    for (const type of ['impatient', 'sleepy']) expect(await execute(type)).toBe('CancelledRunError');
  });

  test('wait for what they submitted', async () => {
    await execute('submitsAndReturns', 'submitted');
    expect(await (await connect()).variables.get('submitted')).toBe('done');
  });

  test('continue as new', async () => {
    expect(await execute('counting', 3)).toBe(12);
  });

  test("answer an update with a task's result or error", async () => {
    const handle = await start('updatable');
    expect(await handle.executeUpdate('double', { args: [4] })).toBe(8);
    expect(await causeOf(handle.executeUpdate('double', { args: [-1] }))).toMatchObject({ message: 'negative' });
    await handle.signal('finish');
    await handle.result();
  });

  test('are told when one has the name of the flow that it calls', async () => {
    expect((await causeOf(execute('shadowed')))?.message).toMatch(/"shadowed" names both a flow and a workflow/);
  });

  test("start a flow that outlives them, and that uses Temporal's own API", async () => {
    const id = uniqueName('approval');
    expect(await execute('startsAndReturns', id)).toBe(id);
    const handle = plain.workflow.getHandle(id);
    await eventually(() => handle.query('isWaiting'));
    await handle.signal('approve', 'Edsger');
    expect(await handle.result()).toEqual([2, 'Hello, Edsger', 4]);
  });
});

describe.concurrent("Tenuto on the worker's connection", () => {
  test('holds a global limit', async () => {
    await (await connect()).limits.create({ name: 'one', limit: 1 });
    expect(await execute('limited')).toEqual([0, 0, 0]);
  });

  test('can give up a wait, which that connection alone cannot', async () => {
    const { temporal } = await connect();
    const handle = await start('updatable');
    const waiting = temporal.withAbortSignal(AbortSignal.timeout(100), () =>
      temporal.workflow.result(handle.workflowId),
    );
    await expect(waiting).rejects.toMatchObject({ cause: { name: 'TimeoutError' } });
    await handle.signal('finish');
  });
});

describe.concurrent('a plain client', () => {
  test('reads a large result through the client plugin', async () => {
    const { workflowId } = await start('large', { text: 'ab', times: 1_500_000 });
    expect(await reader.workflow.result(workflowId)).toHaveLength(3_000_000);
    await expect(plain.workflow.result(workflowId)).rejects.toThrow(/storage/i);
    expect(await execute('nested')).toBe(3_000_000);
  });

  test('decodes a value that is not plain JSON', async () => {
    expect(decodeValue((await execute('dated')) as never)).toEqual(new Map([['at', new Date(0)]]));
  });
});

describe('the codec', () => {
  test('encodes each part of a journal, which is stored once', async () => {
    const handle = reader.workflow.getHandle((await start('collector')).workflowId);
    const partsOf: RawPayload[][] = [];
    for (const key of 'abc') {
      await eventually(async () => ((await handle.describe()).memo?.tenuto as RunRecord)?.pause?.key === key);
      const [{ workflowExecutionStartedEventAttributes: started }] = await rawEvents(plain, handle.workflowId);
      partsOf.push(started!.input!.payloads!.slice(2) as RawPayload[]);
      await handle.signal('resume', { key });
    }
    expect(await handle.result()).toEqual(['a', 'b', 'c']);
    // This codec never gives the same bytes twice, so a part that was stored again would have another key.
    const parts = partsOf[2];
    expect(partsOf).toEqual([parts.slice(0, 1), parts.slice(0, 2), parts]);
    const stored = await Promise.all(parts.map((part) => resolvePayload(blobs, part)));
    expect(stored.map((part) => String(part!.metadata!.encoding))).toEqual([ENCODING, ENCODING, ENCODING]);
  });

  const secret = 'open-sesame';
  let id: string;

  test('covers every history and blob, also from threads and long-lived workflows', async () => {
    const handle = await start('secretive', { secret, padding: secret.repeat(500) });
    id = handle.workflowId;
    expect(await handle.result()).toEqual([true, false]);

    const executions = await eventually(async () => {
      const found: WorkflowExecutionInfo[] = [];
      for await (const each of reader.workflow.list()) found.push(each);
      return (
        ['threaded', 'secretive', 'tenuto-registry'].every((name) => found.some(({ type }) => type === name)) && found
      );
    });
    for (const { workflowId, runId } of executions.filter(({ type }) => type !== 'wide')) {
      const events = await rawEvents(plain, workflowId, runId);
      const bytes = Buffer.from(proto.temporal.api.history.v1.History.encode({ events }).finish());
      expect(bytes.includes(secret), workflowId).toBe(false);
      const clear = payloadsIn(events).filter(
        ([path, { metadata }]) =>
          String(Buffer.from(metadata.encoding ?? [])) !== ENCODING &&
          !/indexedFields|markerRecordedEventAttributes\.details\.(patch-)?data/.test(path) &&
          !String(metadata.messageType).endsWith('ExternalStorageReference'),
      );
      expect(clear.map(([path]) => workflowId + path)).toEqual([]);
    }
    const stored = await eventually(async () => {
      const files = await rawBlobs(blobs.location);
      return (
        ['payloads/', 'parameters/', 'cache/', 'logs/', 'events/'].every((kind) =>
          files.some(([name]) => name.startsWith(kind)),
        ) && files
      );
    });
    expect(stored.filter(([, content]) => content.includes(secret)).map(([name]) => name)).toEqual([]);
  });

  test('is taken by connect() and by the command', async () => {
    process.env.TEMPORAL_NAMESPACE = namespace;
    const client = await connect({ dataConverter });
    expect(await client.variables.get('from_thread')).toBe(secret);
    const { parameters, taskRuns } = await client.flowRuns.inspect(id);
    expect(parameters).toMatchObject({ secret });
    expect(taskRuns.map(({ taskName }) => taskName).sort()).toEqual([
      'broken',
      'cached',
      'local',
      'remember',
      'repeat',
      'size',
    ]);
    await client.close();

    const env = { TENUTO_CODEC: fixture('plugin/codec.ts') };
    const [logs, without, cache] = await Promise.all([
      tenuto(['flow-run', 'logs', id], { env }),
      tenuto(['flow-run', 'logs', id]),
      tenuto(['cache', 'ls'], { env }),
    ]);
    expect(logs.stdout).toContain(`Got ${secret}`);
    expect(cache.stdout).toContain('cached');
    expect(without).toMatchObject({ code: 1, stderr: expect.stringContaining('TENUTO_CODEC') });
  });
});

test.each<[string, Partial<WorkerOptions>, RegExp]>([
  ["an activity with a task's name", { activities: { double: () => 0 } }, /"double" names both a task and an activity/],
  ['a bundle without flows', { workflowBundle: { code: '' } }, /built without Tenuto.*buildBundle/],
  ['a later plugin', { plugins: [plugin, { name: 'late', configureWorker: (given) => given }] }, /"late" comes after/],
  ['a second plugin', { plugins: [tenutoPlugin()] }, /two Tenuto plugins/],
])('a worker with %s is refused', async (_, changed, message) => {
  await expect(Worker.create({ ...options, ...changed })).rejects.toThrow(message);
});
