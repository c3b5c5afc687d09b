/*
 * Small programs made of the language's forms. Each has lists, top-level statements that change them, and a flow that
 * reads them. A list is reached through a chain of forms that hand on a value, and a statement runs through a chain of
 * forms that run it. In a form, `$` is what it wraps, `#` makes its names unique, and NODE is code that needs Node.
 */
import fc from 'fast-check';
import type { Files } from './both-sides.js';

type Form = [declarations: string, use: string, files?: Files];

const NODE = 'process.cwd().length';
const SAME = 'const same = (x: any) => x;';

// prettier-ignore
const HANDING_ON: Form[] = [
  ['const v# = $;', 'v#'],
  ['let v#: any; v# = $;', 'v#'],
  ['var v#: any = 0; var v#: any = $;', 'v#'],
  ['', '(0 ? null : $)'],
  ['', '(null ?? ($ as any))'],
  ['', '(1, 2, $)'],
  ['const o# = { v: $, node: NODE };', 'o#.v'],
  ['const o# = { in: { v: $, node() { return NODE; } } };', 'o#.in["v"]'],
  ['const o# = { v: $ }, k# = "v";', 'o#?.[k#]'],
  ['const o# = { v: $, node: NODE }; const c# = { ...o#, n: 1 };', 'c#.v'],
  ['const o# = { v: $, n: NODE, ...JSON.parse(\'{"n":1}\') };', 'o#.v'],
  ['const o#: any = {}; o#.v = $;', 'o#.v'],
  ['const o# = Object.freeze({ v: $ });', 'o#.v'],
  ['const o# = Object.assign({}, { v: $ });', 'o#.v'],
  ['const o# = { __proto__: { v: $ } } as any;', 'o#.v'],
  ['const o# = { get v() { return $; }, node: () => NODE };', 'o#.v'],
  ['const o# = { v: $, get w() { return this.v; } };', 'o#.w'],
  ['const o# = { v: $, read() { return this.v; } };', 'o#.read()'],
  ['const { v#, node# } = { v#: $, node#: NODE };', 'v#'],
  ['const { a: { b: v# } } = { a: { b: $ }, node: NODE };', 'v#'],
  ['const { v# = $ } = {} as any;', 'v#'],
  ['const { n#, ...r# } = { n#: 1, v: $, node: NODE };', 'r#.v'],
  ['const k# = "v"; const { [k#]: v# } = { v: $ };', 'v#'],
  ['const [, v#] = [0, $];', 'v#'],
  ['const [, ...r#] = [0, $];', 'r#[0]'],
  ['let v#: any; [v#] = [$];', 'v#'],
  ['const l# = [...[$]];', 'l#.at(-1)'],
  ['const l#: any[] = []; l#.push($);', 'l#[0]'],
  ['const l# = [$].map((x) => ({ x }));', 'l#[0].x'],
  ['const m# = new Map([["k", $]]);', 'm#.get("k")'],
  ['const s# = new Set([$]);', '[...s#][0]'],
  ['const o# = { v: $ };', 'Object.values(o#)[0]'],
  ['const o# = { v: $ };', 'Object.entries(o#)[0][1]'],
  ['function f#() { return $; }', 'f#()'],
  ['const f# = (x = $) => x;', 'f#()'],
  ['const f# = (...all: any[]) => all[1];', 'f#(0, $)'],
  ['const f# = (_: any, x: any) => x;', 'f#(...[0, $])'],
  ['const f# = ({ x }: any) => x; const v# = f#({ x: $ });', 'v#'],
  ['const hold# = (x: any) => () => x; const f# = hold#($);', 'f#()'],
  ['const call# = (f: any) => f();', 'call#(() => $)'],
  ['const twice# = (f: any) => (x: any) => f(f(x)); const f# = twice#((x: any) => x);', 'f#($)'],
  ['const f# = (() => $).bind(null);', 'f#()'],
  ['function f#(this: any) { return this.v; }', 'f#.call({ v: $ })'],
  ['function f#() {} f#.v = $;', 'f#.v'],
  ['function* g#() { yield $; }', '[...g#()][0]'],
  ['class C# { static v = $; }', 'C#.v'],
  ['class C# { static get v() { return $; } }', 'C#.v'],
  ['class C# { v = $; }', 'new C#().v'],
  ['class C# { constructor(readonly v: any) {} } const i# = new C#($);', 'i#.v'],
  ['class C# { v: any; constructor(v: any) { this.v = v; } read() { return this.v; } } const i# = new C#($);', 'i#.read()'],
  ['class C# { %v = $; get v() { return this.%v; } } const i# = new C#();', 'i#.v'],
  ['class B# { read() { return $; } } class C# extends B# {}', 'new C#().read()'],
  ['enum E# { A, B = A + 1 } const l# = [0, $];', 'l#[E#.B]'],
  ['const enum E# { K = "v" } const o# = { v: $ };', 'o#[E#.K]'],
  ['namespace N# { export const v = $; export const node = () => NODE; }', 'N#.v'],
  ['namespace N# { export function read() { return $; } export function node() { return NODE; } }', 'N#.read()'],
  ['namespace N# { const inner = () => $; export const read = () => inner(); }', 'N#.read()'],
  ['namespace N#.In { export const read = () => $; }', 'N#.In.read()'],
  ['namespace N# { export const first = () => $; } namespace N# { export const second = () => first(); }', 'N#.second()'],
  ['function f#() { return f#.read(); } namespace f# { export function read() { return $; } }', 'f#()'],
  ['class C# {} namespace C# { export const read = () => $; }', 'C#.read()'],
  ['namespace N# { export const read = () => $; } import r# = N#.read;', 'r#()'],
  ['namespace N# { export const read = () => $; } const { read: r# } = N#;', 'r#()'],
  ['import { same as f# } from "./m#.js";', 'f#($)', { 'm#.ts': `export ${SAME} export const node = NODE;` }],
  ['import f# from "./m#.js";', 'f#.same($)', { 'm#.ts': `${SAME} export default { same, node: NODE };` }],
  ['import * as m# from "./m#.js";', 'm#.same($)', { 'm#.ts': 'export * from "./n#.js";', 'n#.ts': `export ${SAME} export const node = NODE;` }],
  ['import { n as m# } from "./m#.js";', 'm#.other($)', { 'm#.ts': 'export * as n from "./n#.js";', 'n#.ts': `${SAME} const node = NODE; export { same as other, node };` }],
  ['import { box as b# } from "./m#.js"; b#.v = $;', 'b#.v', { 'm#.ts': 'export { default as box } from "./n#.js";', 'n#.ts': 'export default { v: 0 as any };' }],
  ['import { N as N# } from "./m#.js";', 'N#.same($)', { 'm#.ts': `export namespace N { export ${SAME} }` }],
  ['import m# from "./m#.cjs";', 'm#.same($)', { 'm#.cjs': 'exports.same = (x) => x; exports.node = NODE;' }],
  ['const { same: f#, node: n# } = require("./m#.cjs");', 'f#($)', { 'm#.cjs': 'module.exports = { same(x) { return x; }, node: NODE };' }],
  ['import f# from "./m#.cjs";', 'f#($)', { 'm#.cjs': 'module.exports = { __esModule: true, default: (x) => x, node: NODE };' }],
  ['const f# = require("./m#.cjs");', 'f#($)', { 'm#.cjs': 'module.exports = require("./n#.cjs").same;', 'n#.cjs': 'Object.assign(exports, { same: (x) => x, node: NODE });' }],
];

// prettier-ignore
const RUNNING: Form[] = [
  ['', '{ $ }'],
  ['', 'if (a.length > 0) { $ }'],
  ['', 'for (let i# = 0; i# < 2; i#++) { $ }'],
  ['', 'try { throw 1; } catch { $ }'],
  ['', 'switch (1) { case 1: $ }'],
  ['', 'l#: do { $ break l#; } while (true);'],
  ['', '(() => { $ })();'],
  ['', '[1, 2].forEach(() => { $ });'],
  ['', 'const u# = [1].map(() => { $ });'],
  ['', 'const u# = { k: (() => { $ })() };'],
  ['', 'const { u# = (() => { $ })() } = {} as any;'],
  ['', 'class S# { static { $ } }'],
  ['function r#() { $ }', 'r#();'],
  ['const r# = () => { $ };', 'r#`tag`;'],
  ['const r# = (f: any) => f();', '{ r#(() => {}); r#(() => { $ }); }'],
  ['const wrap# = (f: any) => () => f(); const r# = wrap#(() => { $ });', 'r#();'],
  ['const r# = { run() { $ }, node: () => NODE };', 'r#.run();'],
  ['const r# = { get run() { $ return 1; } };', 'r#.run;'],
  ['const r# = { set run(_: number) { $ } };', 'r#.run = 1;'],
  ['const r#: any[] = []; r#.push(() => { $ });', 'for (const step of r#) step();'],
  ['const r# = new Map([["k", () => { $ }]]);', 'r#.get("k")!();'],
  ['function* r#() { $ }', '[...r#()];'],
  ['class R# { constructor() { $ } }', 'new R#();'],
  ['class R# { run() { $ } } class Q# extends R# { run() { super.run(); } }', 'new Q#().run();'],
  ['namespace R# { export function run() { $ } }', 'R#.run();'],
  ['namespace R# { $ }', ''],
  ['enum R# { A = (() => { $ return 1; })() }', ''],
  ['import { run as r# } from "./m#.js";', 'r#(() => { $ });', { 'm#.ts': 'export const run = (f: any) => f();' }],
];

const CHANGES = ['$.push(#);', '$[0] = #;', '$[0]++;', '$.reverse();', 'Object.assign($, [#]);', '$.length = 1;'];

class Writer {
  readonly lines: string[] = [];
  readonly files: Files = {};
  private count = 0;

  /** Declares what the form needs, and gives its use. */
  apply = (inner: string, [declarations, use, files = {}]: Form): string => {
    this.count++;
    const fill = (text: string) =>
      text
        .replaceAll('#', String(this.count))
        .replaceAll('%', '#')
        .replaceAll('NODE', NODE)
        .replace('$', () => inner);
    if (declarations) this.lines.push(fill(declarations));
    for (const [name, text] of Object.entries(files)) this.files[fill(name)] = fill(text);
    return fill(use);
  };
}

const chain = (forms: Form[], maxLength: number) => fc.array(fc.noBias(fc.constantFrom(...forms)), { maxLength });
const reading = fc.record({ list: fc.constantFrom('a', 'b'), forms: chain(HANDING_ON, 2) });
const statement = fc.record({
  target: reading,
  change: fc.constantFrom(...CHANGES),
  forms: chain(RUNNING, 2),
  /** A change in a task, or with a value from Node, must be refused if the flow reads that list. */
  place: fc.oneof(
    { arbitrary: fc.constant('module'), weight: 9 },
    { arbitrary: fc.constantFrom('task', 'node'), weight: 1 },
  ),
});

export interface Program {
  files: Files;
  /** Whether it does anything for which the split has a right to refuse it. */
  mayBeRefused: boolean;
}

export const programs: fc.Arbitrary<Program> = fc
  .record({ statements: fc.array(statement, { maxLength: 3 }), result: reading, isLarge: fc.boolean() })
  .map(({ statements, result, isLarge }) => {
    const { lines, files, apply } = new Writer();
    const read = ({ list, forms }: typeof result) => forms.reduce(apply, list);
    const calls: string[] = [];
    for (const [index, { target, change, forms, place }] of statements.entries()) {
      const form: Form = ['', `;${place === 'node' ? '$.push(NODE);' : change}`];
      const changing = apply(`(${read(target)})`, form);
      if (place === 'task') {
        lines.push(`const t${index} = task('t${index}', () => { ${changing} });`);
        calls.push(`await t${index}();`);
      } else lines.push(`;${forms.reduce(apply, changing)}`);
    }
    const returned = read(result);
    const source = [
      // In a large module, the split follows only the statements that may matter.
      `import { flow, task } from 'tenuto';${isLarge ? ' '.repeat(100_000) : ''}`,
      'const a = [1, 2], b = [3, 4];',
      ...lines,
      `flow('main', async () => { ${calls.join(' ')} return ${returned}; });`,
    ];
    return {
      files: { 'flows.ts': source.join('\n'), ...files },
      mayBeRefused: statements.some(({ place }) => place !== 'module'),
    };
  });
