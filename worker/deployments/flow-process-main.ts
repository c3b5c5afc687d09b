/* The process of one deployment's code. It loads when asked, serves when asked, and drains when its parent lets go. */
import { parkTopLevelCalls } from '../../src/platform/flow-file-loading.js';
import { revealed } from '../../src/platform/secrets/revealed.js';
import { messageOf, TenutoError, UsageError } from '../../src/util/errors.js';
import { sharedBackend } from '../backend.js';
import { checkFlow } from '../compiler/bundle/bundle-flows.js';
import { loadEntrypoint } from '../compiler/load/entrypoint.js';
import { type RunningWorker, startFlowWorker } from '../flow-worker.js';
import { describeFlow, type FlowDescription } from './describe-flow.js';
import type { LoadRequest, Reply, ServeRequest } from './flow-process.js';

const A_WEEK_MS = 7 * 86_400_000;

let entries: string[] = [];
let worker: Promise<RunningWorker> | undefined;

async function load({ entrypoint, flowName, secrets, versionType }: LoadRequest): Promise<FlowDescription> {
  for (const secret of secrets) revealed.add(secret);
  const { file, target, entries: loaded } = await loadEntrypoint(entrypoint);
  if (target.definition.name !== flowName) {
    throw new UsageError(
      `The entrypoint is now the flow "${target.definition.name}", not "${flowName}". Deploy it again.`,
    );
  }
  entries = loaded;
  // Code that cannot be split must be refused now, while the process that it would replace is still serving.
  await checkFlow(entries, flowName);
  return describeFlow(target, { file, versionType });
}

async function serve({ taskQueue, isPatient, identity }: ServeRequest): Promise<null> {
  const temporal = { ...(isPatient && { shutdownGraceTime: A_WEEK_MS }), ...(identity && { identity }) };
  worker = sharedBackend().then((backend) => startFlowWorker({ backend, taskQueue, entries, temporal }));
  (await worker).ended.then(
    () => process.exit(0),
    (error: unknown) => process.stderr.write(`${messageOf(error)}\n`, () => process.exit(1)),
  );
  return null;
}

function explain(error: unknown): string {
  if (error instanceof TenutoError || !(error instanceof Error)) return messageOf(error);
  const place = error.stack?.split('\n').find((line) => /^\s+at /.test(line) && !/node:|node_modules/.test(line));
  return `${error.name}: ${error.message}${place ? ` (${place.trim()})` : ''}`;
}

const drain = (): void =>
  void (worker ?? Promise.reject()).then((running) => running.stop()).catch(() => process.exit(0));

const reply = (message: Reply): void => void process.send?.(message, () => undefined);

// The parent sends secrets in a message, so that they are in no list of processes.
process.on('message', (request: LoadRequest | ServeRequest) => {
  ('entrypoint' in request ? load(request) : serve(request)).then(
    (value) => reply({ value }),
    (error: unknown) => reply({ error: explain(error) }),
  );
});
process.on('disconnect', drain).on('SIGTERM', drain);
// Ctrl-C reaches the whole group, and the parent decides what follows. If it was killed, its pipes are gone.
process.on('SIGINT', () => undefined);
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
parkTopLevelCalls(() => undefined);
if (!process.connected) drain();
