// The process that serves the system queue for a script or command. It ends, in good order, when its parent does.
import { once } from 'node:events';
import type { TemporalTarget } from '../../src/platform/backend.js';
import { messageOf } from '../../src/util/errors.js';
import { attachBackend } from '../backend.js';
import { borrowConverter, type ConverterOutline, type CodecPort } from '../codec/remote-codec.js';
import { runSystemWorker, type SystemWorker } from './run-system-worker.js';

export interface HelperOrders {
  target: TemporalTarget;
  blobs: string;
  converter: ConverterOutline;
}

export type HelperReport = { ready: true } | { error: string };

const LONGEST_GOODBYE_MS = 10_000;

const send = (message: object) => new Promise((sent) => process.send!(message, undefined, undefined, sent));
const report = (message: HelperReport) => send(message);
const parent: CodecPort = { send, listen: (hear) => process.on('message', hear) };

let worker: SystemWorker | undefined;
const orphaned = process.connected ? once(process, 'disconnect') : process.exit();
// The server may be gone too, and then a worker never finishes stopping.
void orphaned.then(() => setTimeout(() => process.exit(), worker ? LONGEST_GOODBYE_MS : 0));

try {
  const [orders] = (await Promise.race([once(process, 'message'), orphaned])) as [HelperOrders?];
  if (orders) {
    const converter = borrowConverter(parent, orders.converter, orphaned);
    worker = await runSystemWorker(await attachBackend(orders.target, orders.blobs, converter), { onDemand: true });
    await report({ ready: true });
    await Promise.race([worker.ended, orphaned.then(worker.stop)]);
  }
} catch (error) {
  await report({ error: messageOf(error) });
}
process.exit();
