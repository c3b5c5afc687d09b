import { expect, test } from 'vitest';
import { tenutoJson, testBackend, usePrivateNamespace } from '../../support/index.js';

const namespace = await usePrivateNamespace();

test.each(['default', namespace])('the namespace %# keeps runs 30 days and has the search attributes', async (name) => {
  const { connection } = (await testBackend()).temporal;
  const { config } = await connection.workflowService.describeNamespace({ namespace: name });
  expect(Number(config?.workflowExecutionRetentionTtl?.seconds)).toBe(30 * 86_400);
  const { count } = await connection.workflowService.countWorkflowExecutions({
    namespace: name,
    query: "TenutoTags = 'no-such-tag' AND TenutoState = 'FAILED'",
  });
  expect(Number(count)).toBe(0);
});

test('a child process finds the same server', async () => {
  const { target } = await testBackend();
  expect(await tenutoJson(['server', 'status'])).toMatchObject({ running: true, address: target.address });
});
