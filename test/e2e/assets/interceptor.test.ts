import { defaultPayloadConverter, type PayloadCodec } from '@temporalio/common';
import { type ActivityInterceptorsFactory, DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { concurrency } from 'tenuto';
import { connect } from 'tenuto/client';
import { tenutoPlugin } from 'tenuto/worker';
import { afterAll, expect, test } from 'vitest';
import { batch, everywhere, write } from '../../fixtures/assets/intercepted.js';
import { eventually, fixture, testBackend, uniqueName, usePrivateNamespace } from '../../support/index.js';

const namespace = await usePrivateNamespace();
const { target, temporal } = await testBackend();
Runtime.install({ logger: new DefaultLogger('ERROR') });

/** Blobs go through the codec, so it can hold back the write of an asset record. */
let beforeRecord: (() => Promise<void>) | undefined;
const codec: PayloadCodec = {
  async encode(payloads) {
    if (payloads.some(({ data }) => Buffer.from(data ?? []).includes('"materializations"'))) await beforeRecord?.();
    return payloads;
  },
  decode: async (payloads) => payloads,
};

let isIntercepting = true;
const plugin = tenutoPlugin({ files: [fixture('assets/intercepted.ts')] });
const connection = await NativeConnection.connect({ address: target.address });
const worker = await Worker.create({
  connection,
  namespace,
  taskQueue: uniqueName('intercepted'),
  dataConverter: { payloadCodecs: [codec] },
  plugins: [
    {
      ...plugin,
      async configureWorker(given) {
        const options = await plugin.configureWorker!({ ...given, plugins: [] });
        const activity = options.interceptors!.activity!.map(
          (factory): ActivityInterceptorsFactory =>
            (context) =>
              isIntercepting ? factory(context) : {},
        );
        return { ...options, plugins: given.plugins, interceptors: { ...options.interceptors, activity } };
      },
    },
  ],
});
const running = worker.run();
const client = await connect();

async function stopWorker(): Promise<void> {
  if (worker.getState() === 'RUNNING') worker.shutdown();
  await running;
}

afterAll(() => stopWorker().finally(() => connection.close()));

const namesUnder = async (root: string): Promise<string[]> =>
  (await client.assets.list({ prefix: root })).map(({ key }) => key.slice(root.length)).sort();

test('the interceptor records every task in an activity, and nothing else does', async () => {
  await everywhere({ root: 'db://on/' });
  expect(await namesUnder('db://on/')).toEqual(['alone', 'item-1', 'item-2', 'item-3', 'local', 'nested']);
  isIntercepting = false;
  try {
    await everywhere({ root: 'db://off/' });
    await write('db://off/outside');
  } finally {
    isIntercepting = true;
  }
  expect(await namesUnder('db://off/')).toEqual(['outside']);
});

test("neither a batch's early report nor its result gets ahead of the record", async () => {
  let allowRecord!: () => void;
  const allowed = new Promise<void>((resolve) => {
    allowRecord = resolve;
  });
  let heldSince = Infinity;
  beforeRecord = () => {
    heldSince = Math.min(heldSince, Date.now());
    return allowed;
  };
  const run = await batch.start({ root: 'db://held/' });
  try {
    const details = await eventually(async () => {
      const [activity] = (await temporal.workflow.getHandle(run.id).describe()).raw.pendingActivities ?? [];
      expect(Number(activity?.lastHeartbeatTime?.seconds ?? 0) * 1000).toBeGreaterThan(heldSince);
      return activity!.heartbeatDetails?.payloads ?? [];
    });
    expect(details.flatMap((payload) => defaultPayloadConverter.fromPayload(payload)).filter(Boolean)).toEqual([]);
    const { events } = await temporal.workflow.getHandle(run.id).fetchHistory();
    expect(events!.filter((event) => event.workflowExecutionSignaledEventAttributes)).toEqual([]);
  } finally {
    allowRecord();
  }
  await run.result();
  expect(await namesUnder('db://held/')).toEqual(['item-1', 'item-2', 'item-3']);
});

test("the worker's end closes the slot session on its connection", async () => {
  await client.limits.create({ name: 'one', limit: 1 });
  const reason = await concurrency('one', async ({ signal }) => {
    await stopWorker();
    return signal.reason as unknown;
  });
  expect(reason).toMatchObject({ name: 'LeaseLostError' });
});
