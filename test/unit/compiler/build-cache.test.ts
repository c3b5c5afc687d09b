import { readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { cachedBuild } from '../../../worker/compiler/bundle/build-cache.js';
import { linkFlowCode } from '../../../worker/compiler/bundle/link-flow-code.js';
import { split } from '../../../worker/compiler/split/split.js';
import { tempDir } from '../../support/paths.js';
import { writeProject } from './both-sides.js';

const FLOWS = (
  body: string,
) => `import { flow, task } from 'tenuto'; import { a } from './a'; import { b } from '@b'; import c from 'c';
  const t = task('t', () => ${body}); flow('main', () => [a, b, c, t()]);`;
const PATHS = (file: string) => JSON.stringify({ compilerOptions: { paths: { '@b': [file] } } });

function project() {
  const entry = writeProject({
    'flows.ts': FLOWS('1'),
    'a.js': 'export const a = 1;',
    'b1.ts': 'export const b = 1;',
    'b2.ts': 'export const b = 2;',
    'tsconfig.json': '{ "extends": "./base.json" }',
    'base.json': PATHS('./b1.ts'),
    'node_modules/c/index.js': 'module.exports = require("./inner.js");',
    'node_modules/c/inner.js': 'module.exports = 1;',
  });
  const counts = { builds: 0 };
  const codeId = () =>
    cachedBuild(entry, async (inputs) => {
      counts.builds++;
      return (await linkFlowCode(await split([entry], inputs), [entry], inputs)).id;
    });
  return { counts, codeId, write: (name: string, text: string) => writeFileSync(join(dirname(entry), name), text) };
}

beforeAll(() => void vi.stubEnv('XDG_CACHE_HOME', tempDir()));

test('the same content is built once, even when it is saved again', async () => {
  const { counts, codeId, write } = project();
  const first = await codeId();
  write('flows.ts', FLOWS('1'));
  expect([await codeId(), counts.builds]).toEqual([first, 1]);
});

test.each([
  ['an imported file', 'a.js', 'export const a = 2;'],
  ['a new file that an import now means', 'a.ts', 'export const a = 3;'],
  ['a base tsconfig', 'base.json', PATHS('./b2.ts')],
  ['a file deep in a library', 'node_modules/c/inner.js', 'module.exports = 2;'],
])('a change to %s makes new code', async (_, name, text) => {
  const { codeId, write } = project();
  const first = await codeId();
  write(name, text);
  expect(await codeId()).not.toBe(first);
});

test("neither a task's body nor the project's folder is part of the code's id", async () => {
  const { counts, codeId, write } = project();
  write('flows.ts', FLOWS('\n\n"another body"'));
  expect(await codeId()).toBe(await project().codeId());
  expect(counts.builds).toBe(1);
});

test('a damaged or unwritable cache only costs a build', async () => {
  const { counts, codeId } = project();
  const first = await codeId();
  const folder = join(process.env.XDG_CACHE_HOME!, 'tenuto', 'builds');
  for (const name of readdirSync(folder)) writeFileSync(join(folder, name), '{"vers');
  expect(await codeId()).toBe(first);
  vi.stubEnv('XDG_CACHE_HOME', join(folder, readdirSync(folder)[0]!));
  expect([await codeId(), counts.builds]).toEqual([first, 3]);
});
