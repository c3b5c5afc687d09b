import { WorkflowUpdateFailedError } from '@temporalio/client';
import { ApplicationFailure } from '@temporalio/common';
import { expect, test, vi } from 'vitest';
import { retryWhileBusy } from '../../../src/platform/entities/entity-traffic.js';

function failingOnce(type: string) {
  const error = new WorkflowUpdateFailedError('Workflow Update failed', ApplicationFailure.nonRetryable('No.', type));
  return vi.fn().mockRejectedValueOnce(error).mockResolvedValue('done');
}

test('an update that no worker processed is sent again', async () => {
  expect(await retryWhileBusy(failingOnce('UnprocessedUpdate'))).toBe('done');
});

test("an update that the entity's operation refused is not", async () => {
  const update = failingOnce('NotFoundError');
  await expect(retryWhileBusy(update)).rejects.toThrow(WorkflowUpdateFailedError);
  expect(update).toHaveBeenCalledOnce();
});
