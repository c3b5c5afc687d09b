import { SourceMap, type SourceMapPayload } from 'node:module';
import { describe, expect, test } from 'vitest';
import { SplitError } from '../../../src/core/left-out.js';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { linkFlowCode } from '../../../worker/compiler/bundle/link-flow-code.js';
import { split } from '../../../worker/compiler/split/split.js';
import { type Files, runSandboxed, writeProject } from './both-sides.js';

/** Adds `hidden` to a flow after the split, which is what a use that the analysis missed comes to. */
async function reach(top: string, seen: string, hidden: string, others: Files = {}) {
  const source = `import { flow, task } from 'tenuto';\n${top}\nflow('main', () => { ${seen}; try { return 'HIDDEN'; } catch {} });`;
  const entry = writeProject({ 'flows.ts': source, ...others });
  const result = await split([entry], new BuildInputs());
  result.sources.set(
    entry,
    result.sources.get(entry)!.replace("'HIDDEN'", hidden).replace('"GIVEN"', 'globalThis.given = n'),
  );
  const { code, map } = await linkFlowCode(result, [entry], new BuildInputs());
  const error = await runSandboxed(code).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(SplitError);
  // A worker maps the stack to the user's lines. Here that is done by hand.
  const [, line, column] = /evalmachine.*?:(\d+):(\d+)/.exec((error as Error).stack!.split('\n').slice(1).join('\n'))!;
  const lookup = new SourceMap({ ...map, version: 3, names: [] } as unknown as SourceMapPayload);
  const found = lookup.findEntry(Number(line) - 1, Number(column) - 1);
  return 'originalSource' in found ? `${/[^/]*$/.exec(found.originalSource)![0]}:${found.originalLine + 1}` : undefined;
}

// prettier-ignore
const FORMS: Record<string, [where: string, ...Parameters<typeof reach>]> = {
  'a function': ['flows.ts:2', 'function f() { return 1; }', 'f.name', 'f()'],
  'a default of its parameter': ['flows.ts:2', 'const f = (n = process.pid) => n;', 'f.name', 'f()'],
  'a function in a namespace': ['flows.ts:3', 'namespace N { export const k = 1;\nexport function f() { return 1; } }', 'N.k', 'N.f()'],
  'a property': ['flows.ts:3', 'const o = { a: 1,\nb: false };', 'o.a', 'o.b ? 1 : 2'],
  'a method': ['flows.ts:2', 'const o = { a: 1, m() { return 1; } };', 'o.a', 'o.m?.()'],
  'a getter': ['flows.ts:2', 'const o = { a: 1, get g() { return 1; } };', 'o.a', 'o.g'],
  'a property that is spread': ['flows.ts:2', 'const o = { a: 1, b: 2 }, copy = { ...o };', 'copy.a', 'copy.b + 1'],
  'a property in a rest': ['flows.ts:2', 'const { a, ...rest } = { a: 1, b: 2, c: 3 };', 'rest.b', 'rest.c + 1'],
  'a destructured variable': ['flows.ts:2', 'const { a, b } = { a: 1, b: 2 };', 'a', '`${b}`'],
  'a truth test of a copied property': ['flows.ts:2', 'const o = { a: 1, b: false }, copy = { ...o }, use = (x: any) => (x.b ? 1 : 2);', 'use({ b: copy.a })', 'use(copy)'],
  'a comparison of a destructured one': ['flows.ts:2', 'const o = { a: 1, b: 2 }, copy = { ...o }, use = ({ b }: any) => b === 2;', 'use({ b: copy.a })', 'use(copy)'],
  'a test of an export': ['m.ts:2', 'import * as m from "./m.js"; const use = (x: any) => x.b ?? 1;', 'use({ b: m.a })', 'use(m)', { 'm.ts': 'export const a = 1;\nexport const b = null;' }],
  "a task's body": ['flows.ts:2', 'const t = task("t", () => 1);', 't', 't.fn()'],
  "a factory's argument": ['flows.ts:3', 'const make = (n: any) => { "GIVEN"; return task("t", () => n); };\nconst t = make({ x: 1 });', 't', 'globalThis.given.x'],
  'an export': ['m.ts:2', 'import * as m from "./m.js";', 'm.a', 'm["b" + ""] + 1', { 'm.ts': 'export const a = 1;\nexport const b = 2;' }],
  'an export behind a star': ['n.ts:1', 'import * as m from "./m.js";', 'm.a', 'm["b" + ""]()', { 'm.ts': 'export const a = 1; export * from "./n.js";', 'n.ts': 'export function b() {}' }],
  'an export of CommonJS': ['m.cjs:2', 'const m = require("./m.cjs");', 'm.a', 'm.b + 1', { 'm.cjs': 'exports.a = 1;\nexports.b = 2;' }],
};

describe.concurrent('reaching what was left out throws from its line, whatever the flow catches', () => {
  test.each(Object.entries(FORMS))('%s', async (_, [where, ...program]) => {
    expect(await reach(...program)).toBe(where);
  });
});

test("editing a task, or what only tasks use, leaves the flow code's id as it is", async () => {
  const idOf = async (options: string, body: string) => {
    const entry = writeProject({
      'flows.ts': `import { flow, task } from 'tenuto';
        const t = task({ name: 't'${options} }, () => {${body}});
        const o = { a: 1, b: () => {${body}} };
        flow('main', () => [t(), o.a]);`,
    });
    return (await linkFlowCode(await split([entry], new BuildInputs()), [entry], new BuildInputs())).id;
  };
  expect(await idOf(', retries: 2', '\nreturn 2;\n')).toBe(await idOf('', ''));
});
