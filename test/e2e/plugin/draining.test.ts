import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DataConverter } from '@temporalio/common';
import { buildBundle } from 'tenuto/worker';
import { expect, test } from 'vitest';
import { openBackend } from '../../../worker/backend.js';
import {
  eventually,
  fixture,
  startScript,
  startTenuto,
  newNamespace,
  tempDir,
  type TestProcess,
  IS_LONG_RUN,
} from '../../support/index.js';

const FLOWS = fixture('plugin/draining.ts');

/** A namespace of its own, in which no other worker serves the long-lived workflows. */
async function openNamespace(dataConverter?: DataConverter) {
  const env = { TEMPORAL_NAMESPACE: await newNamespace() };
  return { env, backend: await openBackend({ ...process.env, ...env }, dataConverter) };
}

/** Stops a worker in the middle of a task, and lets another finish the run. */
async function expectDrain(
  { backend }: Awaited<ReturnType<typeof openNamespace>>,
  [first, startSecond]: [TestProcess, () => TestProcess],
  stopping: string,
): Promise<TestProcess> {
  const folder = tempDir();
  const calls = (): string => readFileSync(join(folder, 'calls'), 'utf8');
  const run = await backend.temporal.workflow.start('draining', {
    taskQueue: 'tenuto',
    workflowId: 'run',
    args: [{ folder }],
  });
  await eventually(calls);

  const exited = first.kill('SIGTERM');
  await first.waitFor(stopping);
  writeFileSync(join(folder, 'gate'), '');
  expect(await exited).toMatchObject({ code: 0 });
  expect(calls()).toBe('held\n');

  const second = startSecond();
  expect(await run.result()).toBe('done');
  expect(calls()).toBe('held\nlater\n');
  await second.kill();
  await backend.close();
  return second;
}

test.concurrent('SIGTERM drains tenuto worker start', async () => {
  const namespace = await openNamespace();
  const start = () => startTenuto(['worker', 'start', FLOWS], { env: namespace.env });
  await expectDrain(namespace, [start(), start], 'Stopping');
});

test
  .runIf(IS_LONG_RUN)
  .concurrent(
    "SIGTERM drains a user's worker, on a bundle built ahead and a payload converter of its own",
    async () => {
      const payloadConverterPath = fixture('plugin/payload-converter.cjs');
      const namespace = await openNamespace({ payloadConverterPath });
      const bundle = join(tempDir(), 'bundle.js');
      writeFileSync(bundle, (await buildBundle({ files: [FLOWS], payloadConverterPath })).code);
      const args = [namespace.backend.target.address, bundle, payloadConverterPath];
      const start = (env?: object) =>
        startScript(fixture('plugin/bundled-worker.ts'), args, { env: { ...namespace.env, ...env } });

      const first = start();
      const second = await expectDrain(namespace, [first, () => start({ TENUTO_HOME: tempDir() })], 'STOPPING');
      // Only the first worker's own settings lead to its server.
      const warning = "does not know this worker's connection settings";
      expect([first, second].map(({ stderr }) => stderr.includes(warning))).toEqual([false, true]);
    },
  );
