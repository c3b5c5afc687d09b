import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadFlowFile } from '../../../worker/compiler/load/load-flow-file.js';
import { builtSpecifier, startProcess, tempDir } from '../../support/index.js';

/** Loads the first file in a fresh process, from a folder in which Tenuto is not installed. */
async function load(files: Record<string, string>) {
  const cwd = tempDir();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const script = `
    const { loadFlowFile } = await import(${builtSpecifier('worker/compiler/load/load-flow-file.ts')});
    const { registry } = await import(${builtSpecifier('src/core/definitions/registry.ts')});
    const { loadFlowFiles } = await import(${builtSpecifier('worker/plugin/flow-files.ts')});
    const file = ${JSON.stringify(Object.keys(files)[0])};
    const { exports, entries } = await loadFlowFile(file);
    // The plugin finds every module cached by now, and must bundle the same.
    (await import('node:assert')).deepEqual(await loadFlowFiles([file]), entries);
    console.log(Object.keys(exports).sort().join(), [...registry.flows.keys()].join(), ...entries.slice(1).map((file) => file.slice(-5)));`;
  const { stdout, stderr } = await startProcess(process.execPath, ['--input-type=module', '-e', script], { cwd })
    .exited;
  return stdout + stderr;
}

const SCRIPT = `import { flow } from 'tenuto';
  export const first = flow('first', () => 1);
  const result: number = await first();
  console.log(result);
  export const second = flow('second', () => 2);`;

test.concurrent.each<[string, Record<string, string>, string]>([
  ['an ES module', { 'a.mts': SCRIPT }, 'first,second first,second'],
  ['a file in a project of no type', { 'a.ts': SCRIPT }, 'first,second first,second'],
  [
    'one that also awaits something else',
    { 'a.ts': `await Promise.resolve();\n${SCRIPT}` },
    'first,second first,second',
  ],
  [
    'a file that imports such a file',
    {
      'a.mts': `import { flow } from 'tenuto'; export { second } from './b.mjs'; flow('third', () => 3);`,
      'b.mts': SCRIPT,
    },
    'second first,second,third',
  ],
  [
    'a file that imports flow files by a computed name',
    {
      'a.mts': 'for (const name of ["b"]) await import(`./${name}.mjs`);',
      'b.mts': `import { flow } from 'tenuto'; flow('b', () => 1);`,
    },
    ' b b.mts',
  ],
  [
    'CommonJS whose main() calls a flow late',
    {
      'a.cjs': `const { flow } = require('tenuto'); const f = flow('f', () => 1);
        async function main() { console.log('starting'); await new Promise(setImmediate); await f(); }
        main(); module.exports = { f };`,
    },
    'f f',
  ],
  [
    'a call that cannot be seen in the source',
    {
      'a.mjs': `import { flow } from 'tenuto'; export const f = flow('f', () => 1); Reflect.apply(f, null, []).then(console.log);`,
    },
    'f f',
  ],
])('%s loads without running its flow', async (_, files, expected) => {
  expect(await load(files)).toBe(`${expected}\n`);
});

test('a file that is no script is refused by its name', async () => {
  const file = join(tempDir(), 'flows.TS');
  writeFileSync(file, SCRIPT);
  await expect(loadFlowFile(file)).rejects.toThrow('ends in .ts or .js, in lower case');
  await expect(loadFlowFile(`${file}x`)).rejects.toThrow('There is no file');
});
