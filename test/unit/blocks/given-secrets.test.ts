import { expect, test } from 'vitest';
import { givenSecrets, hideInResult } from '../../../activities/blocks/given-secrets.js';
import type { ActiveTask } from '../../../activities/task/active-task.js';
import { toTaskReport } from '../../../src/core/runs/report.js';
import { Completed } from '../../../src/core/states/factories.js';
import { referenceText } from '../../../src/features/blocks/references.js';

class Reply {
  constructor(readonly headers: object) {}
}

test("a reference takes the place of a secret in a library's object", () => {
  const run = { taskName: 'call', setup: {}, log() {} } as unknown as ActiveTask;
  const reference = { path: 'secret.key', token: '0'.repeat(32) };
  givenSecrets.set(run, [['hunter2-hunter2', reference]]);
  const harmless = new Reply({});
  const data = hideInResult(run, [new Reply({ key: 'hunter2-hunter2' }), harmless]) as Reply[];
  expect(data[0]!.headers).toEqual({ key: referenceText(reference) });
  expect(data[1]).toBe(harmless);
  expect(JSON.stringify(toTaskReport(Completed({ data }), 'call'))).not.toContain('hunter2');
});
