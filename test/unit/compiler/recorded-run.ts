import assert from 'node:assert';
import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { recordNeeds } from '../../../activities/record-config.js';
import { createLeftOut, LEFT_OUT_GLOBAL } from '../../../src/core/left-out.js';
import { RECORDED_GLOBAL } from '../../../src/core/runs/recorded.js';
import { CLASS_OF_GLOBAL, classOf } from '../../../src/core/values/instance-of.js';
import { compileFlows } from '../../../worker/compiler/bundle/compile-flows.js';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { configReaderFor } from '../../../worker/compiler/config/config-reader.js';
import { createRecordedGlobal, recording } from '../../../workflows/engine/recorded.js';
import { type Files, writeProject } from './both-sides.js';

/** A project whose flow `main` has this body, and which can import the packages that Tenuto's tests have. */
export function projectWith(top: string, body: string, others: Files = {}): string {
  const source = `import { flow, task } from 'tenuto';\n${top}\nexport const main = flow('main', async () => { ${body} });`;
  const entry = writeProject({ 'flows.ts': source, ...others });
  symlinkSync(join(import.meta.dirname, '../../../node_modules'), join(dirname(entry), 'node_modules'));
  return entry;
}

export const compile = async (entry: string) => (await compileFlows([entry], new BuildInputs())).current;

/** Compiles the project, records what it needs, and gives a function that runs `main` in an empty realm. */
export async function recordedRun(entry: string) {
  const code = await compile(entry);
  const recorded = await recordNeeds(code.needs ?? {}, configReaderFor([entry]));
  const warnings: string[] = [];
  async function run(attempt = 'first', more = {}): Promise<unknown> {
    Object.assign(recording, { needs: code.needs, recorded, attempt });
    let main!: () => unknown;
    const tenuto = { task: () => undefined, flow: (_: string, body: () => unknown) => void (main = body) };
    const globals = {
      [LEFT_OUT_GLOBAL]: createLeftOut(() => undefined),
      [RECORDED_GLOBAL]: createRecordedGlobal(
        () => undefined,
        (message) => void warnings.push(message),
      ),
      [CLASS_OF_GLOBAL]: classOf,
      assert,
      atob,
      btoa,
      setTimeout,
      clearTimeout,
      AbortController,
      TextEncoder,
      TextDecoder,
      URL,
      ...more,
    };
    const open = runInNewContext(`(require, module) => {${code.code}\nmodule.exports[0]()}`, globals);
    open(() => tenuto, {});
    return JSON.parse(JSON.stringify((await main()) ?? null));
  }
  return { code, recorded, run, warnings };
}
