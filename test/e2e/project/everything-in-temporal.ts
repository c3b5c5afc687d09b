import { eventually, testBackend } from '../../support/index.js';

/** Every history of the namespace and every blob, with payloads as text, to search for what must not be there. */
export async function everythingInTemporal(): Promise<string> {
  const { temporal, blobs } = await testBackend();
  const texts: string[] = [];
  function gather(value: unknown): void {
    if (value instanceof Uint8Array) texts.push(Buffer.from(value).toString());
    else if (typeof value === 'object' && value !== null) Object.values(value).forEach(gather);
    else texts.push(String(value));
  }
  // A listing lags behind the workflows themselves.
  await eventually(async () => (await temporal.workflow.count("WorkflowId = 'tenuto-registry:blocks'")).count > 0);
  for await (const { workflowId, runId } of temporal.workflow.list()) {
    gather(await temporal.workflow.getHandle(workflowId, runId).fetchHistory());
  }
  for await (const { key } of blobs.list('')) gather(await blobs.get(key));
  return texts.join('\n');
}
