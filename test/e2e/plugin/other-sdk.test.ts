import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, startProcess, tempDir, testBackend } from '../../support/index.js';

const WORKER = `
import { NativeConnection, Worker } from '@temporalio/worker';
import { tenutoPlugin } from 'tenuto/worker';

const plugins = [tenutoPlugin({ files: ['flows.js'] })];
const connection = await NativeConnection.connect({ address: process.argv[2] });
await Worker.create({ connection, taskQueue: 'orders', plugins }).catch((error) => console.log(String(error)));
await Worker.runReplayHistories({ plugins }, []).next().catch((error) => console.log(String(error)));
await connection.close();
`;

test('a worker from another copy of the SDK is refused before it starts, with the fix', async () => {
  const outer = tempDir();
  symlinkSync(join(ROOT, 'node_modules'), join(outer, 'node_modules'));
  const app = join(outer, 'app');
  const copy = join(app, 'node_modules/@temporalio/worker');
  mkdirSync(copy, { recursive: true });
  for (const part of ['lib', 'package.json']) {
    cpSync(join(ROOT, 'node_modules/@temporalio/worker', part), join(copy, part), { recursive: true });
  }
  symlinkSync(ROOT, join(app, 'node_modules/tenuto'));
  writeFileSync(join(app, 'worker.mjs'), WORKER);

  const { address } = (await testBackend()).target;
  const { code, stdout, stderr } = await startProcess(process.execPath, ['worker.mjs', address], { cwd: app }).exited;
  const refusal = expect.stringMatching(/^UsageError: Tenuto's plugin must share the SDK .*\/app\/.*"npm dedupe"/);
  expect({ code, lines: stdout.trim().split('\n') }, stderr).toEqual({ code: 0, lines: [refusal, refusal] });
});
