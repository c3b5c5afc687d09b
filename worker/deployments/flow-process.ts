import { fork } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { VersionType } from '../../src/features/deployments/spec.js';
import { redact } from '../../src/platform/secrets/redact.js';
import { graceSeconds } from '../../src/platform/timing-settings.js';
import { type Environment, setting, tenutoHome } from '../../src/platform/settings.js';
import { DeploymentCodeError } from '../../src/features/work-pools/job.js';
import type { FlowDescription } from './describe-flow.js';

const ANSWER_SECONDS = 300;
const LINES_KEPT = 15;

export interface LoadRequest {
  /** With an absolute file. */
  entrypoint: string;
  flowName: string;
  /** To mask in all that the process prints or throws. */
  secrets: string[];
  versionType?: VersionType | undefined;
}

export interface ServeRequest {
  taskQueue: string;
  /** Whether running tasks may take as long as they need after a stop. */
  isPatient?: boolean;
  /** What Temporal lists the process as. */
  identity?: string;
}

export type Reply = { value: unknown } | { error: string };

/** A process that has one flow's code loaded. It ends when this process does. */
export interface FlowProcess {
  readonly flow: FlowDescription;
  /** Says how the process ended. */
  readonly ended: Promise<string>;
  serve(request: ServeRequest): Promise<void>;
  /** Takes no more work, and ends once its tasks have. */
  retire(): void;
  /** The same, but kills the process after the grace period. */
  stop(): Promise<unknown>;
}

/** The child has another working directory, and must reach the same server and blobs all the same. */
function ownSettings(): Environment {
  const storage = setting('TENUTO_STORAGE');
  const codec = setting('TENUTO_CODEC');
  return {
    TENUTO_CODEC: codec && resolve(codec),
    TENUTO_HOME: tenutoHome(),
    TENUTO_STORAGE: storage && (storage.includes('://') ? storage : resolve(storage)),
  };
}

export async function startFlowProcess(
  load: LoadRequest,
  { cwd, env = process.env, signal }: { cwd: string; env?: Environment; signal?: AbortSignal },
): Promise<FlowProcess> {
  const main = fileURLToPath(new URL('./flow-process-main.js', import.meta.url));
  const format = process.stderr.isTTY ? { TENUTO_LOG_FORMAT: 'text' } : {};
  const child = fork(main, {
    cwd,
    env: { ...format, ...env, ...ownSettings() },
    execArgv: [],
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  const lastLines: string[] = [];
  for (const name of ['stdout', 'stderr'] as const) {
    createInterface({ input: child[name]! }).on('line', (raw) => {
      const line = redact(raw, load.secrets);
      process[name].write(`${line}\n`);
      if (name === 'stderr') lastLines.push(line.slice(0, 500));
      if (lastLines.length > LINES_KEPT) lastLines.shift();
    });
  }
  const ended = new Promise<string>((done) => {
    child.on('error', (error) => {
      if (child.pid === undefined) done(`could not start (${error.message})`);
    });
    // The delay lets its last lines arrive. Its own child processes may keep the pipes open for ever.
    child.once('exit', (code, killedBy) =>
      setTimeout(done, 100, killedBy ? `was ended by ${killedBy}` : `exited with code ${code}`),
    );
  });

  async function ask<T>(request: LoadRequest | ServeRequest): Promise<T> {
    const timeout = AbortSignal.timeout(ANSWER_SECONDS * 1000);
    child.send(request, () => undefined);
    const reply = await Promise.race([
      once(child, 'message', { signal: signal ? AbortSignal.any([timeout, signal]) : timeout }).then(
        ([message]) => message as Reply,
        (): Reply => ({ error: `Its process was not ready within ${ANSWER_SECONDS} s, or could not start.` }),
      ),
      ended.then((how): Reply => ({ error: [`Its process ${how}.`, ...lastLines].join('\n') })),
    ]);
    if ('value' in reply) return reply.value as T;
    child.kill('SIGKILL');
    throw new DeploymentCodeError(redact(reply.error, load.secrets));
  }

  const retire = (): void => {
    if (child.connected) child.disconnect();
  };
  return {
    flow: await ask<FlowDescription>(load),
    ended,
    serve: (request) => ask(request),
    retire,
    stop() {
      retire();
      const timer = setTimeout(() => child.kill('SIGKILL'), (graceSeconds() + 10) * 1000);
      return ended.finally(() => clearTimeout(timer));
    },
  };
}
