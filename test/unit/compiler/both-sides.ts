import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { runInNewContext, runInThisContext } from 'node:vm';
import { build } from 'esbuild';
import { createLeftOut, LEFT_OUT_GLOBAL } from '../../../src/core/left-out.js';
import { CLASS_OF_GLOBAL, classOf } from '../../../src/core/values/instance-of.js';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { compileFlows } from '../../../worker/compiler/bundle/compile-flows.js';
import { tempDir } from '../../support/paths.js';

export type Files = Record<string, string>;
type Body = (...args: unknown[]) => unknown;
type Named = string | { name: string };

const nameOf = (named: Named): string => (typeof named === 'string' ? named : named.name);

export function writeProject(files: Files): string {
  const folder = tempDir();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return join(folder, Object.keys(files)[0]!);
}

/** Flows and tasks as plain functions, which is the meaning that the split must keep. */
function plainTenuto(tasks: Map<string, Body>, { definesTasks }: { definesTasks: boolean }) {
  const flows = new Map<string, Body>();
  const task = (named: Named, body = named as unknown as Body) => {
    if (definesTasks) tasks.set(nameOf(named), body);
    const call: Body = async (...args) => tasks.get(nameOf(named))!(...args);
    return Object.assign(call, { with: () => call, fn: body });
  };
  const flow = (named: Named, body = named as unknown as Body) => {
    flows.set(nameOf(named), body);
    return body;
  };
  return { flows, tenuto: { task, flow, registerClass() {} } };
}

async function runUnsplit(entry: string, tasks: Map<string, Body>): Promise<Map<string, Body>> {
  const options = { bundle: true, write: false, platform: 'node', keepNames: true, logLevel: 'silent' } as const;
  const { outputFiles } = await build({ ...options, entryPoints: [entry], external: ['tenuto'] });
  const { flows, tenuto } = plainTenuto(tasks, { definesTasks: true });
  const require = (name: string): unknown => (name === 'tenuto' ? tenuto : createRequire(entry)(name));
  (runInThisContext(`(require, module, exports) => {${outputFiles[0]!.text}\n}`) as Body)(require, {}, {});
  return flows;
}

/** Runs the flow `main` of linked code in an empty realm. As in a run, reaching what was left out cannot be caught. */
export async function runSandboxed(code: string, tasks = new Map<string, Body>()): Promise<unknown> {
  const { flows, tenuto } = plainTenuto(tasks, { definesTasks: false });
  const faults: Error[] = [];
  const globals = { [LEFT_OUT_GLOBAL]: createLeftOut((error) => faults.push(error)), [CLASS_OF_GLOBAL]: classOf };
  const open = runInNewContext(`(require, module) => {${code}\nmodule.exports[0]()}`, globals) as Body;
  open((name: string) => (name === 'tenuto' ? tenuto : undefined), {});
  const result = await flows.get('main')!();
  if (faults[0]) throw faults[0];
  return result;
}

const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value ?? null));

/** The result of the flow `main` as one plain program, and as split code in an empty realm. */
export async function bothSides(files: Files): Promise<{ plain: unknown; sandboxed: unknown }> {
  const entry = writeProject(files);
  const { current } = await compileFlows([entry], new BuildInputs());
  const plain = await (await runUnsplit(entry, new Map())).get('main')!();

  const tasks = new Map<string, Body>();
  await runUnsplit(entry, tasks);
  return { plain: asJson(plain), sandboxed: asJson(await runSandboxed(current.code, tasks)) };
}
