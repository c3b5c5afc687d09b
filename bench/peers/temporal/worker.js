import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';

/** The bare SDK with a saved bundle, as the harness sets it up. */
export async function startBare() {
  const { BENCH_ADDRESS: address, BENCH_BUNDLE: codePath } = process.env;
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const taskQueue = `bare-${process.pid}`;
  const [connection, native] = await Promise.all([
    Connection.connect({ address }),
    NativeConnection.connect({ address }),
  ]);
  const activities = {
    addOne: async (n) => n + 1,
    addOneLater: (n) => delay(100, n + 1),
    arrive: async (n) => void process.emit('arrived', n),
  };
  const worker = await Worker.create({ connection: native, taskQueue, workflowBundle: { codePath }, activities });
  const { workflow } = new Client({ connection });
  const execute = (type, n) => workflow.execute(type, { taskQueue, workflowId: randomUUID(), args: [n] });
  const start = (type) => workflow.start(type, { taskQueue, workflowId: randomUUID() });
  return { start, execute, runUntil: (work) => worker.runUntil(work).finally(() => native.close()) };
}
