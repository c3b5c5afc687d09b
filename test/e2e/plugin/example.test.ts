import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, ROOT, startScript, testBackend, usePrivateNamespace } from '../../support/index.js';
import { closedPort } from '../../support/loopback.js';

interface Span {
  name: string;
  traceId: string;
  spanId: string;
  parentSpanId?: string;
}

await usePrivateNamespace();

test('the example worker traces a workflow through its flow and tasks, and reports their metrics', async () => {
  const { temporal, target } = await testBackend();
  const env = { TEMPORAL_ADDRESS: target.address, METRICS_ADDRESS: `127.0.0.1:${await closedPort()}` };
  const worker = startScript(join(ROOT, 'examples/existing-worker/worker.ts'), [], { env });
  const checkout = temporal.workflow.execute('checkout', {
    taskQueue: 'checkout',
    workflowId: 'order',
    args: [['tea', 'scone']],
  });
  expect(await Promise.race([checkout, worker.exited])).toBe('Charged 7');

  await worker.waitFor('"RunWorkflow:checkout"');
  const spans = worker.stdout
    .split('\n')
    .flatMap((line) => (line.startsWith('{"name"') ? (JSON.parse(line) as Span) : []));
  const pathOf = (span: Span | undefined): string[] =>
    span ? [...pathOf(spans.find(({ spanId }) => spanId === span.parentSpanId)), span.name] : [];
  const path = [
    'RunWorkflow:checkout',
    'StartChildWorkflow:quote',
    'RunWorkflow:quote',
    'StartActivity:price',
    'RunActivity:price',
  ];
  expect(spans.filter(({ name }) => name === 'RunActivity:price').map(pathOf)).toEqual([path, path]);

  await eventually(async () => {
    const metrics = await (await fetch(`http://${env.METRICS_ADDRESS}/metrics`)).text();
    expect(metrics).toMatch(/^temporal_workflow_completed\w*\{.*workflow_type="quote".*\} 1$/m);
    expect(metrics).toMatch(/^temporal_activity_execution_latency\w*_count\{.*activity_type="price".*\} 2$/m);
    return true;
  });
  expect(await worker.kill('SIGTERM')).toMatchObject({ code: 0 });
});
