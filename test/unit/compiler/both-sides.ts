import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { runInNewContext, runInThisContext } from 'node:vm';
import { build } from 'esbuild';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { linkFlowCode } from '../../../worker/compiler/bundle/link-flow-code.js';
import { split } from '../../../worker/compiler/split/split.js';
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
    return Object.assign(call, { with: () => call });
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

/** The result of the flow `main` as one plain program, and as split code in an empty realm. */
export async function bothSides(files: Files): Promise<{ plain: unknown; sandboxed: unknown }> {
  const entry = writeProject(files);
  const { code } = await linkFlowCode(await split([entry], new BuildInputs()), [entry], new BuildInputs());
  const plain = await (await runUnsplit(entry, new Map())).get('main')!();

  const tasks = new Map<string, Body>();
  await runUnsplit(entry, tasks);
  const { flows, tenuto } = plainTenuto(tasks, { definesTasks: false });
  const open = runInNewContext(`(require, module) => {${code}\nmodule.exports[0]()}`) as Body;
  open((name: string) => (name === 'tenuto' ? tenuto : undefined), {});
  const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value ?? null));
  return { plain: asJson(plain), sandboxed: asJson(await flows.get('main')!()) };
}
