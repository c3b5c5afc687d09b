import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SplitError } from '../../../src/core/left-out.js';
import { bothSides, type Files } from './both-sides.js';

const HEAD = `import * as fs from 'node:fs'; import { flow, task } from 'tenuto';\n`;
const program = (top: string, result: string, others: Files = {}): Files => ({
  'flows.ts': `${HEAD}${top}\nflow('main', async () => ${result});`,
  ...others,
});
const library = (code: string, manifest = {}): Files => ({
  'node_modules/lib/package.json': JSON.stringify({ name: 'lib', type: 'module', main: 'index.js', ...manifest }),
  'node_modules/lib/index.js': code,
});
const PADDING = `/* ${'-'.repeat(100_000)} */`;
const NODE = 'fs.existsSync("/")';

// prettier-ignore
const SAME: Record<string, [Files, unknown]> = {
  'a flow in a namespace': [{ 'flows.ts': `${HEAD}namespace N { export const l = [1]; export const f = flow('main', () => l); } N.l.push(2);` }, [1, 2]],
  'a task in a namespace': [program(`namespace N { export const t = task("t", () => ${NODE}); }`, 'N.t()'), true],
  'a task that changes another part of a default export': [program('import o from "./b.js"; const t = task("t", () => o.seen.push(1));', '[await t(), o.n]', { 'b.ts': 'export default { n: 5, seen: [] as number[] };' }), [1, 5]],
  'a change in a large module': [program(`${PADDING} const l = [1], h = { l }; const add = () => h.l.push(2); add(); (globalThis as any).splitTestSize = 3; const other = () => ${NODE}; other();`, '[l, (globalThis as any).splitTestSize]'), [[1, 2], 3]],
  'a shadowed name': [program('const f = (fs: number, process: number) => fs + process;', 'f(1, 2)'), 3],
  'a method that uses this': [program('const o = { n: 2, twice() { return this.n * 2; } };', 'o.twice()'), 4],
  'a getter': [program('const o = { n: 2, get twice() { return this.n * 2; } }; o.n = 4;', 'o.twice'), 8],
  'a function property that uses this': [program('function t(this: any) { return this.n; } const o = { n: 2, t };', 'o.t()'), 2],
  'a spread method': [program('const a = { t() { return (this as any).n; } }; const o = { ...a, n: 2 };', 'o.t()'), 2],
  'a key picked at run time': [program('const o = { a: 1, b: 2 }; const k = "b";', 'o[k]'), 2],
  'nested destructuring': [program(`const { a, b: { c = 5 }, ...r } = { a: 1, b: {} as any, d: 4, e: ${NODE} };`, '[a, c, r.d]'), [1, 5, 4]],
  'an effect in an unused property': [program('let n = 0; const o = { a: n++, b: n++ };', 'o.b'), 1],
  'an effect in an unused variable': [program('const l = [1, 2]; const last = l.pop();', 'l'), [1]],
  'an effect in an option': [program('let n = 0; const next = () => `${++n}`; const t = task({ name: "t", version: next() }, () => 1);', '[n, await t()]'), [1, 1]],
  'a change through an alias': [program('const l: number[] = []; const h = { l }; const m = h.l; m.push(1);', 'l'), [1]],
  'a change through a parameter': [program('const o = { n: 1 }; function bump({ p }: any) { p.n++; } bump({ p: o });', 'o.n'), 2],
  'one helper changing two objects': [program('const a = [0], b = [0]; const add = (l: number[]) => l.push(1); const both = () => { add(a); add(b); }; both();', 'b'), [0, 1]],
  'a change through a loop': [program('const l = [{ n: 1 }]; for (const x of Object.values(l)) x.n = 7;', 'l'), [{ n: 7 }]],
  'a change through a map': [program('const m = new Map([["a", [1]]]); m.get("a")!.push(2);', 'm.get("a")'), [1, 2]],
  'a change by a method': [program('class R { l: number[] = []; add(n: number) { this.l.push(n); return this; } } const r = new R(); r.add(1).add(2);', 'r.l'), [1, 2]],
  'a change by a constructor': [program('const all: unknown[] = []; class P { constructor(readonly n: number) { all.push(n); } } new P(1); const p = new P(2);', 'all'), [1, 2]],
  'a change in a closure': [program('const counter = () => { let n = 0; return () => ++n; }; const next = counter(); next();', 'next()'), 2],
  'a change by call()': [program('const l: number[] = []; function add(n: number) { l.push(n); } add.call(null, 1); Array.prototype.push.apply(l, [2]);', 'l'), [1, 2]],
  'a change by a function from a list': [program('let n = 0; const steps = [() => n++, () => (n += 2)]; for (const step of steps) step();', 'n'), 3],
  'a change by a decorator': [program('const all: string[] = []; const note = (c: any) => void all.push("x"); @note class A {}', 'all', { 'tsconfig.json': '{"compilerOptions":{"experimentalDecorators":true}}' }), ['x']],
  'a change by a tagged template': [program('const all: string[] = []; const note = (s: any) => all.push(s[0]); note`x`;', 'all'), ['x']],
  'a static block': [program('const all: number[] = []; class A { static { all.push(1); } }', 'all'), [1]],
  'Object.assign': [program('const o = { a: 1 }; Object.assign(o, { a: 2 });', 'o.a'), 2],
  'a var declared twice': [program('var n = 1; var n = 2; if (n) { var m = 3; }', '[n, m]'), [2, 3]],
  'a late assignment': [program('let t: any; t = task("t", () => fs.existsSync("/"));', 't()'), true],
  'a global': [program('(globalThis as any).splitTestLimit = 4; declare const splitTestLimit: number;', 'splitTestLimit'), 4],
  'a global that Node has too': [program('globalThis.structuredClone ??= (value: any) => ({ ...value });', 'structuredClone({ a: 1 })'), { a: 1 }],
  'a property of a function': [program('function f() { return 1; } f.size = 2;', '[f(), f.size, f.name]'), [1, 2, 'f']],
  'overloads and namespaces': [program('function f(n: number): number; function f(n: any) { return n + N.k; } namespace N { export const k = 1; } enum E { A = 1 } enum E { B = 2 }', '[f(1), E.B]'), [2, 2]],
  'a type with the name of a value': [program('type L = number; const L = 3; interface M {} const M = 4; let x: typeof fs;', '[L, M, x]'), [3, 4, null]],
  'no semicolons': [program('const a = 1\nfs.existsSync("/")\n;[1].length\nconst b = [a]\nfs.existsSync("/")', 'b'), [1]],
  'a memo on both sides': [program('const memo = new Map(); const sq = (n: number) => { if (!memo.has(n)) memo.set(n, n * n); return memo.get(n); }; const t = task("t", sq);', '[await t(2), sq(3)]'), [4, 9]],
  'a helper with locals on both sides': [program('const sum = (l: number[]) => { let s = 0; l.forEach((n) => { s += n; }); return s; }; const t = task("t", () => sum([1]));', '[await t(), sum([2])]'), [1, 2]],
  'a task that changes its own copy': [program('const base = [2, 1]; const t = task("t", () => [...base].sort());', '[await t(), base]'), [[1, 2], [2, 1]]],
  'a wrapped body': [program(`const logged = (f: any) => async () => (${NODE}, f()); const t = task("t", logged(() => 1));`, 't()'), 1],
  'a curried factory': [program(`const maker = (retries: number) => (name: string, f: any) => task({ name, retries }, f); const t = maker(2)("t", () => ${NODE});`, 't()'), true],
  'a factory of several tasks': [program(`function make(dir: string) { const read = task("r", () => ${NODE}); return { read, size: dir.length }; } const io = make("ab");`, '[await io.read(), io.size]'), [true, 2]],
  'a factory given a client': [program(`const make = (db: any) => task("q", () => db.existsSync("/")); const q = make(fs);`, 'q()'), true],
  'a factory that is a method': [program(`class Kit { static make(n: string, f: any) { return task(n, f); } } const t = Kit.make("t", () => ${NODE});`, 't()'), true],
  'options from a function': [program(`const options = (name: string) => ({ name, onFailure: () => ${NODE} }); const t = task(options("t"), () => 1);`, 't()'), 1],
  'tasks from a table': [program(`const tasks = Object.fromEntries(Object.entries({ a: () => ${NODE} }).map(([n, f]) => [n, task(n, f)]));`, 'tasks.a()'), true],
  'tasks from a list': [program(`const tasks: any = {}; for (const { name, run } of [{ name: "a", run: () => ${NODE} }]) tasks[name] = task(name, run);`, 'tasks.a()'), true],
  'tasks from a module': [program('import * as bodies from "./b.js"; const tasks = Object.fromEntries(Object.entries(bodies).map(([n, f]) => [n, task(n, f)]));', 'tasks.pid().then(Boolean)', { 'b.ts': 'export function pid() { return process.pid; }' }), true],
  'tasks from pairs': [program(`const [a, b] = [["a", () => ${NODE}], ["b", () => 2]].map(([n, f]: any) => task(n, f));`, '[await a(), await b()]'), [true, 2]],
  'lists taken apart': [program('const [a, , [b], ...r] = [1, 2, [3], 4]; const [c] = new Set([5]); const [d] = { *[Symbol.iterator]() { yield 6; } };', '[a, b, r, c, d]'), [1, 3, [4], 5, 6]],
  'a function of Node as a task': [program('const t = task(fs.existsSync);', 't("/")'), true],
  'a cycle of imports': [program('import { b } from "./b.js"; export const a = 1;', 'b()', { 'b.ts': 'import { a } from "./flows.js"; export const b = () => a + 1;' }), 2],
  'a default export': [program('import o from "./b.js";', 'o.n', { 'b.ts': 'export default { n: 1, pid: process.pid };' }), 1],
  'a default import of CommonJS': [program('import o from "./b.cjs";', 'o.n', { 'b.cjs': 'exports.n = 1; exports.pid = process.pid;' }), 1],
  'a CommonJS function': [program('import mk = require("./b.cjs"); const t = mk("t", () => fs.existsSync("/"));', 't()', { 'b.cjs': 'module.exports = (n, f) => require("tenuto").task(n, f);' }), true],
  'an import for types alone': [program('import { T } from "./b.js"; import { l } from "./l.js"; let t: T;', 'l', { 'l.ts': 'export const l: number[] = [];', 'b.ts': 'import { l } from "./l.js"; l.push(1); export type T = 1;' }), []],
  'JSON': [program('import data from "./d.json"; data.n++;', 'data.n', { 'd.json': '{"n":1}' }), 2],
  'a library that is set up': [program('import { use, run } from "lib"; use(2);', 'run()', library('let k = 1; export const use = (n) => { k = n; }; export const run = () => k;')), 2],
  'a change by a library, whatever its name': [program('import { tidy } from "lib"; const o = { n: 1 }, l = [1]; tidy(o, l);', '[o.n, l]', library('export const tidy = (o, l) => { o.n++; l.push(2); };')), [2, [1, 2]]],
  'a Node library given a copy or a number': [program('import { open } from "lib"; const o = { n: 1 }, port = 2; open({ ...o }, o.n, port);', '[o.n, port]', library('import "node:fs"; export const open = () => {};')), [1, 2]],
  'a library that reads the clock to load': [program('import { one } from "lib"; const n = one();', 'n', library('const at = Date.now(); export const one = () => Math.sign(at);')), 1],
  'tasks from a package': [program('import { exists } from "lib";', 'exists("/")', library('import fs from "fs"; import { task } from "tenuto"; export const exists = task("exists", fs.existsSync);', { sideEffects: false })), true],
};

// prettier-ignore
const REFUSED: Record<string, [Files, RegExp]> = {
  'a logger': [program('import { log } from "pino";', 'log()', { 'node_modules/pino/index.js': 'import "node:os"; export const log = () => {};' }), /flows\.ts:3: .*\n.*\n  Fix: Log with getRunLogger\(\)/],
  'setting up in main()': [program('import { set, get } from "lib"; const g = flow("g", get);\nasync function main() {\nset(1);\nawait g(); } main();', 'get()', library('let k; export const set = (n) => { k = n; }, get = () => k;')), /flows\.ts:4: `set\(1\)` changes something that a flow reads[^]*Fix: Move the change to the top level/],
  'for all its causes at once': [program('', '[task("t", () => 1), process.pid]'), /A task is made inside a flow[^]*reaches process\.pid/],
  'a task in a large module that changes state': [program(`${PADDING} const l = [1]; const add = (to: number[]) => to.push(2); const t = task("t", () => add(l));`, '(await t(), l)'), /changes `l` in Node/],
  'a task that changes a closure': [program('const make = () => { let n = 0; return { add: () => n++, get: () => n }; }; const c = make(); const t = task("t", () => c.add());', '(await t(), c.get())'), /changes `n` in Node/],
  'a task that changes an instance': [program('class C { n = 0; add() { this.n++; } } const c = new C(); const t = task("t", () => c.add());', '(await t(), c.n)'), /changes `c` in Node/],
  'a named task that changes state': [program('let n = 0; function bump() { n++; } const t = task(bump);', '(await t(), n)'), /changes `n` in Node/],
  'a task in a table that changes state': [program('let n = 0; const mk = ({ name, run }: any) => task(name, run); const t = mk({ name: "t", run: () => n++ });', '(await t(), n)'), /changes `n` in Node/],
  'a local of a factory that both sides use': [program('const mk = () => { let n = 0; const t = task("t", () => n++); return async () => (await t(), n); }; const go = mk();', 'go()'), /changes `n` in Node/],
  'a counter in a map': [program('const m = new Map(); const hit = () => { const n = (m.get(1) ?? 0) + 1; m.set(1, n); return n; }; const t = task("t", hit);', '[await t(), hit()]'), /changes `m`/],
  'a global that a statement only adds to': [program('process.exitCode = 0;', 'process.exitCode'), /reaches process/],
  'a timer that changes state': [program('let n = 0; setTimeout(() => n++, 1);', 'n'), /changes `n` in Node/],
  'a change from another module': [program('import { n, bump } from "./b.js"; const t = task("t", bump);', '(await t(), n)', { 'b.ts': 'export let n = 0; export const bump = () => n++;' }), /b\.ts:1: `n\+\+` changes/],
  'a change by a Node library': [program('import { tidy } from "lib"; const o = { n: 1 }; tidy(o);', 'o.n', library('import "node:fs"; export const tidy = (o) => { o.n++; };')), /node:fs/],
  'a random value from a library': [program('import { id } from "lib";\nconst mine = id();', 'mine', library('export const id = () => Math.random();')), /flows\.ts:3: .* reads random numbers/],
  'the time from a library': [program('import { now } from "lib"; const at = now();', 'at', library('export const now = () => new Date();')), /reads the clock/],
  'a library that needs process': [program('import { n } from "lib";', 'n', library('export const n = process.pid;')), /flows\.ts:2: .* needs process.*\n.*-> .*index\.js:1/],
  'a missing package': [program('import { n } from "absent";', 'n'), /"absent", which cannot be found/],
  'a syntax error': [program('const = 1;', '1'), /flows\.ts:2 cannot be parsed/],
};

describe.concurrent('split code means what the plain program means', () => {
  test.each(Object.entries(SAME))('%s', async (_, [files, expected]) => {
    expect(await bothSides(files)).toEqual({ plain: expected, sandboxed: expected });
  });

  test.each(Object.entries(REFUSED))('or is refused: %s', async (_, [files, message]) => {
    await expect(bothSides(files)).rejects.toThrow(message);
  });
});

test('any mix of top-level changes is kept or refused, never lost', async () => {
  const STATE = 'let n = 1; const list = [1]; const o = { a: 1, b: 2, list }; const add = (l: number[]) => l.push(n);';
  const value = fc.constantFrom('2', 'n', 'o.a', 'list.length', 'o.list[0]', `Number(${NODE})`);
  const target = fc.constantFrom('n', 'o.a', 'o.b', 'list[0]', 'o.list[1]');
  const change = fc.oneof(
    fc.tuple(target, value).map(([to, from]) => `${to} = ${from} + 1`),
    fc.constantFrom('add(list)', 'add(o.list)', 'list.reverse()', 'n++', 'Object.assign(o, { b: n })'),
  );
  const around = fc.constantFrom(
    '$;',
    '{ const x = ($); }',
    'if (n > 1) $;',
    '[1, 2].forEach(() => { $; });',
    '(() => $)();',
    'var v = { k: $ };',
  );
  const statement = fc.tuple(around, change).map(([outer, inner]) => outer.replace('$', inner));
  const read = fc.constantFrom('n', 'list', 'o.a', 'o.b', 'o.list', 'o');
  let kept = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(statement, { minLength: 1, maxLength: 5 }), read, async (statements, result) => {
      const source = [STATE, ...statements].join('\n');
      const outcome = await bothSides(program(source, result)).catch((error: unknown) => error as Error);
      if (outcome instanceof SplitError) return void expect(source).toContain(NODE);
      if (outcome instanceof Error) throw outcome;
      expect(outcome.sandboxed).toEqual(outcome.plain);
      kept++;
    }),
    { seed: 7, numRuns: 60 },
  );
  expect(kept).toBeGreaterThan(30);
});
