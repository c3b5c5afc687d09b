// How long a bundle that inlines its dependencies takes to split. It needs no server.
// Usage: npm run build && npx tsx bench/split.ts
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { builtSpecifier } from '../test/support/build-resolver.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));

const PROGRAM = `
  import { S3Client } from '@aws-sdk/client-s3';
  import { parse } from '@babel/parser';
  import { Command } from 'commander';
  import fc from 'fast-check';
  import { flow, task } from 'tenuto';
  import YAML from 'yaml';
  import { z } from 'zod';
  const work = task('work', () => [new S3Client({}), parse('1'), new Command(), fc.nat(), YAML.parse('a'), z.string()].length);
  export const main = flow('main', () => work());`;

/** All that a worker does with the file's text, in a fresh process: plan its loading, split it, link it and try it. */
const MEASURE = `
  const { BuildInputs } = await import(${builtSpecifier('worker/compiler/bundle/inputs.ts')});
  const { planLoad } = await import(${builtSpecifier('worker/compiler/load/plan-load.ts')});
  const { compileFlows } = await import(${builtSpecifier('worker/compiler/bundle/compile-flows.ts')});
  await planLoad(process.argv[1], new BuildInputs());
  const { accepted } = await compileFlows([process.argv[1]], new BuildInputs());
  if (accepted.join() !== 'main') throw new Error('The flow is missing.');
  const { user, system } = process.cpuUsage();
  console.log((performance.now() / 1000).toFixed(1) + ' s, CPU ' + ((user + system) / 1e6).toFixed(1) + ' s');`;

try {
  for (const format of ['esm', 'cjs'] as const) {
    const outfile = join(folder, format === 'esm' ? 'app.mjs' : 'app.cjs');
    const stdin = { contents: PROGRAM, resolveDir: root };
    buildSync({ stdin, bundle: true, platform: 'node', format, external: ['tenuto'], outfile });
    const time = execFileSync(process.execPath, ['--input-type=module', '-e', MEASURE, outfile], { encoding: 'utf8' });
    console.log(`${format}, ${(statSync(outfile).size / 1e6).toFixed(1)} MB: ${time.trim()}`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
