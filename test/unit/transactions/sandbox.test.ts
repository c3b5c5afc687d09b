import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileFlows } from '../../../worker/compiler/bundle/compile-flows.js';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { tempProject } from '../../support/paths.js';

async function compile(body: string) {
  const folder = tempProject({
    'flows.ts': `
      import { rm } from 'node:fs/promises';
      import { flow, shield, task, transaction } from 'tenuto';
      const undo = () => rm('in Node alone');
      const book = task({ name: 'book', onRollback: undo, onCommit: [() => rm('in Node alone')] }, () => 1);
      const other = book.with({ onRollback: () => rm('in Node alone') });
      export const main = flow('main', () => ${body});`,
  });
  return (await compileFlows([join(folder, 'flows.ts')], new BuildInputs())).current;
}

test.each([
  ['other()', false],
  ['transaction(other)', true],
  ['shield(other)', true],
])('a flow that calls %s has the module only if it needs it, and never the hooks', async (body, isLinked) => {
  const { imports, code } = await compile(body);
  expect(imports.includes('tenuto:transactions')).toBe(isLinked);
  expect(code).not.toContain('in Node alone');
});
