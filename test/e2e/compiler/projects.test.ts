import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, runScript, startProcess, tempProject, tenuto, IS_LONG_RUN } from '../../support/index.js';

const SOURCES = {
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      module: 'nodenext',
      target: 'es2022',
      outDir: 'out',
      rootDir: '.',
      sourceMap: true,
      noCheck: true,
    },
  }),
  'node_modules/kit/package.json': '{ "name": "kit", "main": "index.js", "peerDependencies": { "tenuto": "*" } }',
  'node_modules/kit/index.js': `const { task } = require('tenuto'), os = require('node:os');
    exports.hasHome = task('has-home', () => os.homedir() !== '');`,
  'helpers.ts': `import { existsSync } from 'node:fs';
    export enum Size { Small = 1, Large }
    export const exists = (file: string) => existsSync(file);
    export function explode(): never {
      throw new Error('in a helper');
    }`,
  'tasks.ts': `import { task as define } from 'tenuto';
    import { exists, explode } from './helpers.js';
    const make = <T>(name: string, body: () => T) => define({ name, retries: process.pid * 0 }, body);
    export const check = make('check', () => exists('package.json'));
    export const fail = define(function fail() { explode(); });`,
  'index.ts': `export * from './helpers.js'; export { check, fail as failing } from './tasks.js';`,
};

const flows = (call: string) => `import * as tenuto from 'tenuto';
  import { hasHome } from 'kit';
  import { check, explode, failing, Size } from './index.js';
  const where = (error: Error) => /helpers\\.ts:\\d+/.exec(error.stack ?? '')?.[0];
  export const main = tenuto.flow('main', async ({ n = 1 }: { n?: number } = {}) => [
    n * Size.Large, await check(), await hasHome(), await (async () => explode())().catch(where), await failing().catch(where),
  ]);
  ${call}
  export const late = tenuto.flow('late', () => main({ n: 5 }));`;

const KINDS = {
  module: 'console.log(JSON.stringify(await main()));',
  commonjs: 'async function go() { const result = await main(); console.log(JSON.stringify(result)); } void go();',
};

const resultOf = ({ code, stdout, stderr }: Awaited<ReturnType<typeof tenuto>>): unknown =>
  code === 0 ? JSON.parse(stdout) : stderr;
const expected = (n: number) => [n, true, true, 'helpers.ts:5', 'helpers.ts:5'];

describe.concurrent.each(Object.entries(KINDS))('a project of type %s', (type, call) => {
  const project = (more = {}) =>
    tempProject({ 'package.json': JSON.stringify({ type }), ...SOURCES, 'flows.ts': flows(call), ...more });

  test('under tenuto run, whose top-level call is skipped, with tsconfig paths', async () => {
    const cwd = project({
      'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./*"] } } }',
      'flows.ts': flows(call).replace('./index.js', '@/index'),
    });
    const outcome = await tenuto(['run', 'flows.ts:late'], { cwd });
    expect(resultOf(outcome)).toEqual(expected(10));
    expect(outcome.stderr).not.toContain('[2,true');
  });

  test('under tsx', async () => {
    expect(resultOf(await runScript('flows.ts', [], { cwd: project() }))).toEqual(expected(2));
  });

  test.runIf(IS_LONG_RUN)('compiled by tsc', async () => {
    const cwd = project();
    expect(await startProcess(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd }).exited).toMatchObject({ code: 0 });
    const outcome = await startProcess(process.execPath, ['--enable-source-maps', 'out/flows.js'], { cwd }).exited;
    expect(resultOf(outcome)).toEqual(expected(2));
  });
});

test.concurrent('a refusal reaches the user, and no run starts', async () => {
  const source = readFileSync(join(ROOT, 'test/fixtures/compiler/refused/task-in-flow/flows.ts'), 'utf8');
  const cwd = tempProject({ 'flows.ts': source });
  for (const command of ['run', 'bundle']) {
    const { code, stdout, stderr } = await tenuto([command, 'flows.ts'], { cwd });
    expect([code, stdout]).toEqual([1, '']);
    expect(stderr).toContain("flows.ts:4: A task is made inside a flow, and captures the flow's local `factor`");
  }
});
