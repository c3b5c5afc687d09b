import { QueryNotRegisteredError, type WorkflowExecutionDescription } from '@temporalio/client';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { Backend } from '../../../src/platform/backend.js';
import { readEndedRun } from '../../../src/platform/entities/ended-run.js';
import { isUnknownRead } from '../../../src/platform/entities/query-failure.js';
import { UsageError } from '../../../src/util/errors.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** What becomes of a served run's state when every query for it ends in `query`. */
async function outcomeOf(query: () => Promise<unknown>): Promise<unknown> {
  const history = { events: [{ workflowTaskCompletedEventAttributes: {} }] };
  const backend = {
    target: {},
    withSystemWorker: (work: () => unknown) => work(),
    temporal: {
      withDeadline: (_: number, work: () => unknown) => work(),
      workflow: { getHandle: () => ({ query }) },
      workflowService: { getWorkflowExecutionHistory: async () => ({ history }) },
    },
  } as unknown as Backend;
  const run = { workflowId: 'tenuto-limiter' } as WorkflowExecutionDescription;
  const outcome = readEndedRun(backend, run).catch((error: unknown) => error);
  await vi.runAllTimersAsync();
  return outcome;
}

const refused = (code: number, message: string) => () =>
  Promise.reject(new Error('Failed to query Workflow', { cause: Object.assign(new Error(message), { code }) }));
const failed = (message: string) => () => Promise.reject(new QueryNotRegisteredError(message, 3));
const unknownRead = (name: string) => `tenuto-limiter has no "${name}". Upgrade Tenuto on every worker.`;

test.each([
  ['a timeout', refused(4, 'Deadline exceeded')],
  ['no poller', refused(9, 'no poller seen for task queue recently')],
  ['a worker of 0.1.0', async () => ({ error: { name: 'UsageError', message: unknownRead('tenuto:handover') } })],
  ["a worker's outage of the store", failed('Failed to retrieve external payload')],
])('%s gives up no history', async (_, query) => {
  expect(String(await outcomeOf(query))).toMatch(/tenuto-limiter has ended, and no worker has handed over/);
});

test.each([
  ['Nondeterminism', failed('[TMPRL1100] Nondeterminism error: No command scheduled for event')],
  ['failed state', refused(9, 'Unable to query workflow due to Workflow Task in failed state.')],
])('a history is unreadable after "%s"', async (words, query) => {
  expect(await outcomeOf(query)).toEqual({ problem: expect.stringContaining(words) });
});

test("0.1.0's answer to a request for a snapshot is told from other errors", () => {
  const errors = [unknownRead('tenuto:snapshot'), unknownRead('report')].map((text) => new UsageError(text));
  expect(errors.map(isUnknownRead)).toEqual([true, false]);
});
