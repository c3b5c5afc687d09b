import { hostname } from 'node:os';
import { workflowInfo } from '@temporalio/workflow';
import { flow, task } from 'tenuto';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';

const spy = vi.fn(hostname);
// A compiler may rename a function that shares the name of an outer variable.
const host = task(function host() {
  return spy();
});
const Answer = z.object({ host: z.string().toUpperCase(), type: z.string() });

const ask = flow('split-in-vitest', async () =>
  Answer.parse({ host: await host(), type: workflowInfo().workflowType }),
);

test("a test file's own flow runs, with a library and Temporal's API in its body", async () => {
  expect(await ask()).toEqual({ host: hostname().toUpperCase(), type: 'split-in-vitest' });
  expect(spy).toHaveBeenCalledOnce();
});
