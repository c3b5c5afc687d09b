// How commands find a run, and what they and the client say when Temporal refuses.
import { NotFoundError, UsageError } from 'tenuto';
import { connect, ServerError } from 'tenuto/client';
import { expect, test } from 'vitest';
import { findRunId } from '../../../src/features/flow-runs/node/find-run-id.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { explainError } from '../../../src/platform/connection/explain-error.js';
import { eventually, tenuto, testBackend, usePrivateNamespace } from '../../support/index.js';

await usePrivateNamespace();
const backend = await testBackend();
const { flowRuns } = await connect();
const ODD = `x' OR WorkflowId != '%\\`;
const RUNS = [
  { id: 'ab', name: 'june' },
  { id: 'abc-1', name: 'ab' },
  { id: 'abd-1', name: 'twin' },
  { id: 'abd-1.1', name: 'twin', parentId: 'abd-1' },
  { id: 'a_c', name: ODD },
  { id: 'é"1', name: 'été' },
];
for (const { id, name, parentId } of RUNS) {
  const record = { version: 1, name, parentId, tags: [], runCount: 0, states: [{ type: 'PENDING', time: 0 }] };
  const temporal = { memo: { tenuto: record } };
  await startFlowRun(backend, { flowName: 'waits', taskQueue: 'nobody', id, launch: { name }, temporal });
}
await eventually(async () => (await flowRuns.list()).length === RUNS.length);

test.for([true, false])('a run is found by id, name or prefix (search attributes: %s)', async (hasSearchAttributes) => {
  const find = (text: string) => findRunId({ ...backend, hasSearchAttributes }, text);
  const found = await Promise.all(['ab', 'june', 'abc', 'abd', 'abd-1.', 'a_', ODD, 'été', 'é"'].map(find));
  expect(found).toEqual(['ab', 'ab', 'abc-1', 'abd-1', 'abd-1.1', 'a_c', 'a_c', 'é"1', 'é"1']);
  for (const text of ['jun', '%', 'JUNE', 'z'.repeat(5000)]) await expect(find(text)).rejects.toThrow(NotFoundError);
  await expect(find('')).rejects.toThrow(UsageError);
  await expect(find('twin')).rejects.toThrow(/fits several flow runs.*(\n {2}abd-1(\.1)? {2}waits {2}twin.*){2}$/);
});

test('commands that read and that control take a name or a prefix', async () => {
  const [inspect, cancel, ambiguous] = await Promise.all([
    tenuto(['flow-run', 'inspect', 'june', '--json']),
    tenuto(['flow-run', 'cancel', 'abc']),
    tenuto(['flow-run', 'cancel', 'a']),
  ]);
  expect(JSON.parse(inspect.stdout).id).toBe('ab');
  expect(cancel.stdout).toBe('Flow run abc-1 is being cancelled.\n');
  expect([ambiguous.code, ambiguous.stderr.match(/ waits /g)?.length]).toEqual([1, 4]);
});

test("the SDK's errors reach the user as Tenuto's", async () => {
  const refused = { name: 'ServerError', message: expect.stringMatching(/^Temporal refused a request as invalid \(/) };
  await expect(flowRuns.inspect('')).rejects.toMatchObject(refused);
  await expect(flowRuns.get('').fetchState()).rejects.toMatchObject(refused);
  await expect(flowRuns.watch('')[Symbol.asyncIterator]().next()).rejects.toMatchObject(refused);

  const { workflow, workflowService } = backend.temporal;
  const explained = (call: Promise<unknown>) => call.catch(explainError);
  expect(await explained(workflow.getHandle('absent').signal('resume'))).toBeInstanceOf(NotFoundError);
  expect(await explained(workflow.start('waits', { workflowId: 'ab', taskQueue: 'nobody' }))).toBeInstanceOf(
    UsageError,
  );
  expect(await explained(workflowService.describeNamespace({ namespace: 'absent' }))).toMatchObject({
    message: expect.stringContaining('no namespace "absent". Set TEMPORAL_NAMESPACE'),
  });
  const handle = workflow.getHandle('ab');
  for (const ask of [() => handle.query('any'), () => handle.executeUpdate('any')]) {
    expect(await explained(backend.temporal.withDeadline(Date.now() + 200, ask))).toBeInstanceOf(ServerError);
  }
  const usersOwn = Object.assign(new Error('14 UNAVAILABLE'), { code: 14, details: 'down', metadata: {} });
  expect(explainError(usersOwn)).toBe(usersOwn);

  const closed = await connect();
  await closed.close();
  await expect(closed.limits.tags.list()).rejects.toThrow('This client has been closed');
  await expect(closed.flowRuns.list()).rejects.toThrow('This client has been closed');
});

test('a page of a history may be over the 4 MB that gRPC allows by default', async () => {
  const { id } = await startFlowRun(backend, { flowName: 'bulky', taskQueue: 'unserved' });
  const payloads = [{ metadata: { encoding: Buffer.from('binary/plain') }, data: Buffer.alloc(1_500_000) }];
  const signal = { namespace: backend.target.namespace, workflowExecution: { workflowId: id }, signalName: 'bulk' };
  for (let sent = 0; sent < 3; sent++)
    await backend.temporal.workflowService.signalWorkflowExecution({ ...signal, input: { payloads } });
  expect(await flowRuns.inspect(id)).toMatchObject({ id, taskRuns: [] });
});
