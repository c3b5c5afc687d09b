/* A thread that ends a task body which holds the event loop past its timeout, through the main thread's inspector. */
import { once } from 'node:events';
import type { Debugger } from 'node:inspector';
import { Session } from 'node:inspector/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { workerData } from 'node:worker_threads';
import { FIELD, PREPARE_INTERRUPT } from './running-body.js';

const SAMPLE_MS = 200;
/** A body that is only cleaning up after its timeout lets the event loop turn sooner. */
const SAMPLES_BEFORE_INTERRUPT = 5;
const STEP_MS = 500;
const MAX_STEPS = 200;

const TENUTO = new URL('../../', import.meta.url);
const SHARED_CODE = /^node:|node_modules[\\/](@temporalio|@grpc|pino|sonic-boom)[\\/]/;
const HOOK_CODE = /^node:internal\/(async|promise)_hooks/;

type Stack = Debugger.CallFrame[];

const shared = workerData as Float64Array;

class MainThread {
  private readonly session = new Session();
  private readonly urls = new Map<string, string>();

  async interrupt(bodyId: number): Promise<void> {
    const { session } = this;
    session.connectToMainThread();
    try {
      session.on('Debugger.scriptParsed', ({ params }) => this.urls.set(params.scriptId, params.url));
      await session.post('Debugger.enable');
      if (!(await this.pauseInOwnCode(bodyId))) return;
      const expression = `globalThis[Symbol.for('${PREPARE_INTERRUPT}')](${bodyId})`;
      const { result } = await session.post('Runtime.evaluate', { expression });
      await session.post('Debugger.resume', { terminateOnResume: result.value === true });
    } finally {
      // This resumes the thread if it is still paused.
      session.disconnect();
    }
  }

  /** Ending code that all tasks share, such as a stream's or an async hook's, would leave it broken for them. */
  private async pauseInOwnCode(bodyId: number): Promise<boolean> {
    let stack = await this.pauseAfter('Debugger.pause');
    // After a plain pause, the end comes only in the next function that is called. After a step it comes at once.
    let hasStepped = false;
    for (let steps = 0; steps < MAX_STEPS && shared[FIELD.bodyId] === bodyId; steps++) {
      const isInOwnCode = this.isOwn(stack[0]) && !stack.some((frame) => this.isHook(frame));
      if (isInOwnCode && hasStepped) return true;
      hasStepped = stack.some((frame) => this.isOwn(frame));
      if (hasStepped) {
        stack = await this.pauseAfter(isInOwnCode ? 'Debugger.stepOver' : 'Debugger.stepOut');
      } else {
        await this.session.post('Debugger.resume');
        stack = await this.pauseAfter('Debugger.pause');
      }
    }
    return false;
  }

  private async pauseAfter(command: string): Promise<Stack> {
    const paused = once(this.session, 'Debugger.paused') as Promise<[{ params: Debugger.PausedEventDataType }]>;
    // A step never ends in a regular expression that backtracks, say.
    const timer = setTimeout(() => void this.session.post('Debugger.pause').catch(() => undefined), STEP_MS);
    try {
      await this.session.post(command);
      return (await paused)[0].params.callFrames;
    } finally {
      clearTimeout(timer);
    }
  }

  private isOwn(frame: Debugger.CallFrame | undefined): boolean {
    if (!frame) return false;
    const url = this.urls.get(frame.location.scriptId) ?? '';
    return !SHARED_CODE.test(url) && !url.startsWith(TENUTO.href) && !url.startsWith(fileURLToPath(TENUTO));
  }

  private isHook({ location, functionName }: Debugger.CallFrame): boolean {
    return HOOK_CODE.test(this.urls.get(location.scriptId) ?? '') && functionName !== 'callbackTrampoline';
  }
}

// The inspector's messages do not keep a thread alive.
setInterval(() => undefined, 2 ** 30);

/** How often each overdue body was seen running since the event loop last turned. */
const sightings = new Map<number, number>();
let lastTurn = 0;
for (;;) {
  await delay(SAMPLE_MS);
  const turn = shared[FIELD.turn]!;
  if (turn !== lastTurn) sightings.clear();
  lastTurn = turn;
  const bodyId = shared[FIELD.bodyId]!;
  if (bodyId === 0 || Date.now() < shared[FIELD.deadline]!) continue;
  const seen = (sightings.get(bodyId) ?? 0) + 1;
  sightings.set(bodyId, seen);
  if (seen < SAMPLES_BEFORE_INTERRUPT) continue;
  sightings.delete(bodyId);
  await new MainThread().interrupt(bodyId);
}
