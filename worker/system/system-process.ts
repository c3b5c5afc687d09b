import { fork, type ChildProcess } from 'node:child_process';
import type { Backend } from '../../src/platform/backend.js';
import { TenutoError } from '../../src/util/errors.js';
import { isCodecMessage, lendCodecs, converterOutlineOf } from '../codec/remote-codec.js';
import type { SystemProcessSetup, SystemProcessStatus } from './system-process-main.js';

/**
 * A worker for the system queue in a child process. Unlike a worker in this process, it can stay warm without keeping
 * a script alive, leaves the script's Ctrl-C alone, and goes on while a task blocks the script's event loop.
 */
export class SystemWorkerProcess {
  /** Gives the reason if the process could not start. */
  readonly ended: Promise<Error | undefined>;
  private readonly child: ChildProcess;

  constructor(backend: Backend) {
    const child = fork(new URL('./system-process-main.js', import.meta.url), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.child = child;
    // Sent rather than passed as arguments, since it may hold an API key.
    const { target, blobs, dataConverter } = backend;
    const send = (message: object): void => void child.send(message, () => {});
    send({ target, blobs: blobs.location, converter: converterOutlineOf(dataConverter) } satisfies SystemProcessSetup);
    lendCodecs({ send, listen: (listener) => child.on('message', listener) }, dataConverter);
    this.ended = new Promise((resolve) => {
      let ready = false;
      const fail = (why: string) =>
        resolve(new TenutoError(`Could not start a worker for Tenuto's long-lived workflows: ${why}`));
      child.on('message', (report: SystemProcessStatus) => {
        if (isCodecMessage(report)) return;
        if ('error' in report) fail(report.error);
        else ready = true;
      });
      child.on('error', (error) => fail(error.message));
      child.on('exit', (code) => (ready || !code ? resolve(undefined) : fail(`it exited with code ${code}.`)));
    });
    child.unref();
    child.channel?.unref();
  }

  /** Lets the process finish what it is doing and end, without waiting for that. */
  disconnect(): void {
    if (this.child.connected) this.child.disconnect();
  }

  async stop(): Promise<void> {
    this.child.ref();
    this.disconnect();
    await this.ended;
  }
}
