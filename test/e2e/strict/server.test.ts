import { expect, test } from 'vitest';
import { testBackend } from '../../support/index.js';
import { useStrictServer } from '../../support/strict-server.js';

await useStrictServer();

test('the strict server refuses a long id and a large memo', async () => {
  const { workflow } = (await testBackend()).temporal;
  const start = (options) => workflow.start('any', { taskQueue: 'none', workflowId: 'id', ...options });
  await expect(start({ workflowId: 'x'.repeat(256) })).rejects.toHaveProperty(
    'cause.details',
    expect.stringMatching(/length/i),
  );
  await expect(start({ memo: { text: 'x'.repeat(41_000) } })).rejects.toHaveProperty(
    'cause.details',
    expect.stringMatching(/memo size/i),
  );
});
