// The process that serves the system queue for a script or command. It shuts down when its parent does.
import { once } from 'node:events';
import type { TemporalTarget } from '../../src/platform/backend.js';
import { messageOf } from '../../src/util/errors.js';
import { attachBackend } from '../backend.js';
import { borrowConverter, type ConverterOutline, type CodecPort } from '../codec/remote-codec.js';
import { runSystemWorker, type SystemWorker } from './run-system-worker.js';

export interface SystemProcessSetup {
  target: TemporalTarget;
  blobs: string;
  converter: ConverterOutline;
}

export type SystemProcessStatus = { ready: true } | { error: string };

const SHUTDOWN_TIMEOUT_MS = 10_000;

const send = (message: object) => new Promise((sent) => process.send!(message, undefined, undefined, sent));
const report = (message: SystemProcessStatus) => send(message);
const parent: CodecPort = { send, listen: (listener) => process.on('message', listener) };

let worker: SystemWorker | undefined;
const orphaned = process.connected ? once(process, 'disconnect') : process.exit();
// The server may be gone too, and then a worker never finishes stopping.
void orphaned.then(() => setTimeout(() => process.exit(), worker ? SHUTDOWN_TIMEOUT_MS : 0));

try {
  const [setup] = (await Promise.race([once(process, 'message'), orphaned])) as [SystemProcessSetup?];
  if (setup) {
    const converter = borrowConverter(parent, setup.converter, orphaned);
    worker = await runSystemWorker(await attachBackend(setup.target, setup.blobs, converter), { onDemand: true });
    await report({ ready: true });
    await Promise.race([worker.ended, orphaned.then(worker.stop)]);
  }
} catch (error) {
  await report({ error: messageOf(error) });
}
process.exit();
