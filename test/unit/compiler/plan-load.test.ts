import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { planLoad } from '../../../worker/compiler/load/plan-load.js';
import { readDocComments } from '../../../worker/compiler/load/read-doc-comments.js';
import { writeProject } from './both-sides.js';

const HEAD = `import { flow, serve, task } from 'tenuto';\nconst f = flow('f', () => 1);\n`;

async function loaded(script: string): Promise<string> {
  const file = writeProject({ 'flows.ts': HEAD + script });
  const source = (await planLoad(file, new BuildInputs())).sources[file] ?? HEAD + script;
  expect(source.split('\n')).toHaveLength((HEAD + script).split('\n').length);
  const lines = source.slice(HEAD.length).split('\n');
  return lines
    .map((line) => line.trim().replace(/ +/g, ' '))
    .filter((line) => !/^;?$/.test(line))
    .join('\n');
}

describe.concurrent('loading skips', () => {
  test.each([
    'console.log(await f());',
    'void f().then(console.log);',
    'await f.serve({ name: "x" });',
    'await serve(f.toDeployment({ name: "x" }));',
    'if (process.argv[2]) {\n await f.start();\n}',
    'try { await f(); } finally { process.exit(1); }',
    'setTimeout(() => f(), 10);',
    'for (const each of [f]) await each();',
    'await (await flow.fromSource({})).serve();',
    'await f();\nconsole.log("done");\nprocess.exit(0);',
  ])('%s', async (script) => expect(await loaded(script)).toBe(''));

  test.each([
    ['async function main() { await f(); }\nmain().catch(console.error);', 'async function main() { await f(); }'],
    ['const all = { f };\nawait all[process.argv[2]]();', 'const all = { f };'],
    ['const result = await f();\nconsole.log(result);', 'const {}={} ;'],
    ['await f();\nconst report = await read("report");\nconsole.log(report);', 'const {}={} ;'],
    ['await flow("g", () => 2)();', ';[ flow("g", () => 2)];'],
  ])('the call in %s', async (script, rest) => expect(await loaded(script)).toBe(rest));
});

test('an export whose statement is skipped throws when it is used', async () => {
  const declaration = (await loaded('export const { a } = await f();')).replace(/^export /, '');
  expect(() => runInNewContext(`${declaration} a.size`)).toThrow(/flows\.ts:3: This export has no value here/);
});

describe.concurrent('loading keeps', () => {
  test.each([
    'console.log("starting");\nconst settings = await read("settings");',
    'export const go = () => f();\nexport const once = memoize(() => f());',
    'const t = task("t", () => f());\nawait t.fn.length;',
  ])('%s', async (script) => expect(await loaded(script)).toBe(script));

  test('what later definitions need', async () => {
    const later =
      'const db = await connect();\nconst list = [];\nlist.push(1);\nexport const t = task("t", () => [db, list]);';
    expect(await loaded(`await f();\n${later}`)).toBe(later);
  });
});

test("a flow's doc comment is found by the flow's name", async () => {
  const file = writeProject({
    'flows.ts': `${HEAD}
      /**
       * Counts words.
       *
       * In every file.
       * @param dir where
       */
      export const count = flow({ name: 'count-words' }, () => 1);
      /** From the function. */
      async function named() {}
      export default flow(named);
      // Not a doc comment.
      const plain = flow('plain', () => 1);
      const make = (name: string) => flow(name, () => 1);
      /** From a factory. */
      const made = make('made');`,
  });
  expect(await readDocComments([file], new BuildInputs())).toEqual([
    ['count-words', 'Counts words.\n\nIn every file.'],
    ['named', 'From the function.'],
    ['made', 'From a factory.'],
  ]);
});
