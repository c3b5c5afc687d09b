import { join } from 'node:path';
import { Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import { connectWorker } from '../../../worker/native-connection.js';
import { installRuntime } from '../../../worker/sdk-runtime.js';
import { createWorkerParts } from '../../../worker/worker-parts.js';
import { flowRunHandle } from '../../../src/features/flow-runs/node/flow-run-handle.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { loadFlowFile } from '../../../worker/compiler/load/load-flow-file.js';
import { tempProject, tenuto, testBackend, uniqueName } from '../../support/index.js';

const FILES = {
  'seen.ts': 'export const seen: string[] = [];',
  'activities.ts': "import os from 'node:os'; export const host = async () => os.hostname();",
  'flows.ts': `import { hostname } from 'node:os';
    import { flow, task } from 'tenuto';
    import { seen } from './seen.js';
    const named = task('named', () => hostname() !== '');
    export const double = (n: number) => n * 2;
    export const main = flow('written-bundle', async () => [await named(), seen]);`,
  'workflows/index.ts': `import { proxyActivities } from '@temporalio/workflow';
    import * as activities from '../activities.js';
    import { double } from '../flows.js';
    import { seen } from '../seen.js';
    export const { host } = proxyActivities<typeof activities>({ startToCloseTimeout: '1m' });
    export const own = async () => [double(2), seen];
    export default async () => 'fallback';`,
  'interceptors.ts': `import { seen } from './seen.js';
    export const interceptors = () => ({ inbound: [{ execute: (input, next) => (seen.push('interceptor'), next(input)) }] });`,
  'converter.ts': `import { defaultPayloadConverter } from '@temporalio/common';
    import { seen } from './seen.js';
    seen.push('converter');
    export const payloadConverter = defaultPayloadConverter;`,
};

test("a written bundle serves flows beside the user's workflows, and they share modules", async () => {
  const cwd = tempProject(FILES);
  const own = ['--workflows', 'workflows', '--interceptor', 'interceptors.ts', '--payload-converter', 'converter.ts'];
  expect(await tenuto(['bundle', 'flows.ts', '--out', 'bundle.js', ...own], { cwd })).toMatchObject({
    code: 0,
    stderr: '',
  });

  await loadFlowFile(join(cwd, 'flows.ts'));
  const backend = await testBackend();
  const taskQueue = uniqueName('written');
  installRuntime();
  const connection = await connectWorker(backend);
  const parts = createWorkerParts(backend, taskQueue);
  const worker = await Worker.create({
    connection,
    namespace: backend.target.namespace,
    taskQueue,
    workflowBundle: { codePath: join(cwd, 'bundle.js') },
    activities: { default: parts.anyTask, ...parts.activities },
    sinks: parts.sinks,
  });
  const execute = (type: string) =>
    backend.temporal.workflow.execute(type, { taskQueue, workflowId: uniqueName(type) });
  const { id } = await startFlowRun(backend, { flowName: 'written-bundle', taskQueue });
  const results = await worker
    .runUntil(Promise.all([flowRunHandle(backend, id).result(), execute('own'), execute('unknown')]))
    .finally(() => Promise.all([parts.close(), connection.close()]));
  const seen = ['converter', 'interceptor'];
  expect(results).toEqual([[true, seen], [4, seen], 'fallback']);
});
