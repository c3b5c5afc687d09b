import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { split } from '../../../worker/compiler/split/split.js';

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'tenuto-module-state-')));
afterAll(() => rmSync(folder, { recursive: true }));
mkdirSync(join(folder, 'node_modules'));
writeFileSync(join(folder, 'node_modules/box.js'), 'exports.Box = class {};');

/** The module's state is on line 2, and the flow's body on line 3. */
async function warningsOf(state: string, body: string): Promise<string[]> {
  const file = join(mkdtempSync(join(folder, 'case-')), 'flows.ts');
  writeFileSync(
    file,
    `import { flow, task } from 'tenuto';\n${state}\nexport const f = flow('f', (p) => { ${body} });\n`,
  );
  return (await split([file], new BuildInputs())).warnings;
}

test.each([
  ['let count = 0;', 'count++; return ++count;', 'flows.ts:3: `count++` changes `count`'],
  ['const seen = new Set();', 'if (!seen.has(p.id)) seen.add(p.id);', 'flows.ts:3: `seen.add(p.id)` changes `seen'],
  ['const queue = [1, 2];', 'return queue.shift();', 'flows.ts:3: `queue.shift()` changes `queue'],
  ['const totals = { n: 0 }; const bump = () => (totals.n += 1);', 'return bump();', 'flows.ts:2: `totals.n += 1`'],
  ['class Ids { static last = 0; }', 'return ++Ids.last;', 'flows.ts:3: `++Ids.last`'],
  ['const next = (() => { let n = 0; return () => ++n; })();', 'return next();', 'flows.ts:2: `++n`'],
])('a flow that changes `%s` gets one warning', async (state, body, expected) => {
  expect(await warningsOf(state, body)).toEqual([expect.stringContaining(expected)]);
});

test.each([
  ['const sizes = [2, 1];', 'const own = [...sizes]; own.sort(); own.push(3); return own;'],
  ['const sizes = [2, 1];', 'return sizes.filter(Boolean).sort();'],
  ['const defaults = { n: 1 };', 'const own = { ...defaults }; own.n++; p.n = 2; return own;'],
  ['const table = new Map(); table.set(1, 2);', 'return table.get(1);'],
  ['const counter = () => { let n = 0; return () => ++n; };', 'return counter()();'],
  ['class Tally { n = 0; bump() { this.n++; } }', 'const tally = new Tally(); tally.bump(); return tally.n;'],
  [
    'const memo = new Map(); const twice = (n) => { if (!memo.has(n)) memo.set(n, n * 2); return memo.get(n); };',
    'return twice(1);',
  ],
  ['const ZERO = Object.create({ add: (n) => n });', 'return ZERO.add(1);'],
])('a flow that leaves `%s` as it is gets none', async (state, body) => {
  expect(await warningsOf(state, body)).toEqual([]);
});

test.each([
  ['`arguments`', 'function bump() { arguments[0].n++; }', 'bump(state);'],
  ['a `catch`', 'const fail = () => { throw state; };', 'try { fail(); } catch (caught) { caught.n++; }'],
  ['a conversion', "const label = { toString() { state.n++; return ''; } };", 'return `${label}`;'],
  ['an iterator', 'class Ids { *[Symbol.iterator]() { yield ++state.n; } }', 'return [...new Ids()];'],
  ["a proxy's trap", 'const spy = new Proxy(state, { get: (target) => ++target.n });', 'return spy.any;'],
])("a task's change through %s is refused", async (_, more, body) => {
  const top = `const state = { n: 0 }; ${more} const t = task('t', () => { ${body} });`;
  await expect(warningsOf(top, 'return [t(), state.n];')).rejects.toThrow('changes `state` in Node');
});

test.each([
  ["process.env.MODE = 'a';", 1],
  ['Object.assign(env, {});', 1],
  ["process.env.OTHER = 'a';", 0],
])('a task that runs %s gets %i warning', async (body, count) => {
  const top = `import { env } from 'node:process'; process.env.MODE = String(1); const t = task('t', () => { ${body} });`;
  const warning = expect.stringMatching(/flows\.ts:2: .* in a task, but a flow reads `process\.env\.MODE`/);
  expect(await warningsOf(top, 'return [t(), process.env.MODE];')).toEqual(Array(count).fill(warning));
});

test.each([
  ['box.next(1);', 'box.value', ['flows.ts:2: `box.next(1)` may change `box` in Node']],
  ['', 'void box.value; box.next(1)', ['flows.ts:3: `box.next(1)` changes `box` in a flow']],
  ['box.parseAsync(1); return box.read();', 'box.value', []],
])("a call of a library's object for its effect gets a warning: %s %s", async (inTask, inFlow, expected) => {
  const top = `import { Box } from 'box'; const box = new Box(); const t = task('t', () => { ${inTask} });`;
  expect(await warningsOf(top, `t(); ${inFlow};`)).toEqual(expected.map((text) => expect.stringContaining(text)));
});
