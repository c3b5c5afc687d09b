import { expect, onTestFinished, test, vi } from 'vitest';
import { retryUntilClosed } from '../../src/platform/connection/retry-until-closed.js';

const RESOURCE_EXHAUSTED = 8;
const UNAVAILABLE = 14;

/** How often a call is tried when each try ends with this status. */
async function attemptsOf(method: string, code: number): Promise<number> {
  let attempts = 0;
  const nextCall = () => ({
    start(_metadata, listener) {
      attempts++;
      queueMicrotask(() => {
        listener.onReceiveMessage(null);
        listener.onReceiveStatus({ code, details: '' });
      });
    },
    sendMessage() {},
    halfClose() {},
  });
  const path = `/temporal.api.workflowservice.v1.WorkflowService/${method}`;
  retryUntilClosed({ method_definition: { path } } as never, nextCall as never).start({} as never);
  await vi.runAllTimersAsync();
  return attempts;
}

test('only a list query that finds the quota exhausted is retried for longer than usual', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  expect(await attemptsOf('ListWorkflowExecutions', RESOURCE_EXHAUSTED)).toBe(40);
  expect(await attemptsOf('CountWorkflowExecutions', RESOURCE_EXHAUSTED)).toBe(40);
  expect(await attemptsOf('ListWorkflowExecutions', UNAVAILABLE)).toBe(10);
  expect(await attemptsOf('StartWorkflowExecution', RESOURCE_EXHAUSTED)).toBe(10);
});
