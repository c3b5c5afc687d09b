// What bundling adds to a process's start, beside the SDK's bundler on the same work. It needs no server.
// Usage: npm run build && npx tsx bench/bundle.ts [rounds]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { builtSpecifier } from '../test/support/build-resolver.js';

const rounds = Number(process.argv[2] ?? 5);
const root = fileURLToPath(new URL('..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));
symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));

const TENUTO = `(await import(${builtSpecifier('worker/compiler/bundle/bundle-flows.ts')})).bundleFlows({ entries: [process.argv[1] + '/flows.ts'] })`;
const BARE = `(await import('@temporalio/worker')).bundleWorkflowCode({ workflowsPath: process.argv[1] + '/workflows.ts' })`;

/** The time from a fresh process's first import to a bundle that holds `word`. */
function millisecondsToBundle(call: string, word: string, cache: string): number {
  writeFileSync(
    join(folder, 'workflows.ts'),
    `export { sleep } from '@temporalio/workflow'; export const main = async () => '${word}';`,
  );
  writeFileSync(join(folder, 'flows.ts'), `import { flow } from 'tenuto'; flow('main', () => '${word}');`);
  const code = `const start = performance.now(), { code } = await ${call}; console.log(code.includes('${word}'), performance.now() - start);`;
  const options = { cwd: root, env: { XDG_CACHE_HOME: join(folder, cache) }, encoding: 'utf8', stdio: 'pipe' } as const;
  const [hasWord, ms] = execFileSync(process.execPath, ['--input-type=module', '-e', code, folder], options).split(' ');
  if (hasWord !== 'true') throw new Error(`The bundle lacks "${word}".`);
  return Number(ms);
}

try {
  const samples = Array.from({ length: rounds }, (_, round) => ({
    'bare SDK': millisecondsToBundle(BARE, 'first-word', 'none'),
    'empty cache': millisecondsToBundle(TENUTO, 'first-word', `cache-${round}`),
    'after an edit': millisecondsToBundle(TENUTO, 'second-word', `cache-${round}`),
    unchanged: millisecondsToBundle(TENUTO, 'second-word', `cache-${round}`),
  }));
  type Case = keyof (typeof samples)[number];
  const medianOf = (name: Case): number => samples.map((sample) => sample[name]).sort((a, b) => a - b)[rounds >> 1]!;
  for (const name of Object.keys(samples[0]!) as Case[]) {
    console.log(
      `${name}: ${medianOf(name).toFixed(0)} ms, ratio ${(medianOf(name) / medianOf('bare SDK')).toFixed(2)}`,
    );
  }
} finally {
  rmSync(folder, { recursive: true });
}
