import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { runScript, startTenuto, tempProject, tenuto } from '../../support/index.js';

const FLOWS = `import { existsSync } from 'node:fs';
import { flow, task } from 'tenuto';
const probe = task('probe', () => existsSync('/'));
namespace Rules { export function isLarge(total: number) { return total > 1000; } }
export const sound = flow('sound', async () => [await probe(), Rules.isLarge(5000)]);
export const reads = flow('reads', () => existsSync('/'));
export const parent = flow('parent', () => reads());
const make = (name: string, body: () => unknown) => flow(\`made-\${name}\`, body);
export const madeSound = make('sound', () => 1);
export const madeBadly = make('badly', () => process.pid);
export const swallows = flow('swallows', () => {
  try { return [probe].map((each) => each.fn()); } catch { return 'a wrong result'; }
});`;

const SCRIPT = `import { madeBadly, madeSound, parent, reads, sound, swallows } from './flows.js';
const timed = async (run: () => unknown) => (console.error('script step'), run());
const outcomes = [await timed(() => sound.with({ retries: 1 })())];
for (const each of [madeSound, reads, parent, madeBadly, swallows]) {
  outcomes.push(await each().catch((error: Error) => \`\${error.name}: \${error.message}\`));
}
console.log(JSON.stringify(outcomes));`;

const cwd = tempProject({ 'flows.ts': FLOWS, 'main.ts': SCRIPT });

test.concurrent('a refusal stops only its flows, and reaching what was left out fails the run', async () => {
  const { stdout, stderr } = await runScript('main.ts', [], { cwd });
  expect(stderr.match(/script step/g)).toHaveLength(1);
  expect(JSON.parse(stdout)).toEqual([
    [true, true],
    1,
    expect.stringMatching(/^SplitError: Flow "reads" cannot run.*\n\nflows\.ts:6: A flow reaches node:fs.*\n.*$/),
    expect.stringMatching(/^SplitError: Flow "parent" cannot run[^]*flows\.ts:7 -> flows\.ts:6/),
    expect.stringMatching(/^SplitError: Flow "made-badly" cannot run.*\n\nflows\.ts:10: A flow reaches process\.pid/),
    expect.stringMatching(/^SplitError: .*flows\.ts:3: A flow reached this code, which was left out/),
  ]);
});

test.concurrent('a worker names the refused flows at its start', async () => {
  const worker = startTenuto(['worker', 'start', 'flows.ts', '--task-queue', randomUUID()], { cwd });
  await worker.waitFor('Worker started');
  expect((await worker.kill()).stderr).toContain('Flows that are refused: reads, parent, made-badly.');
});

test.concurrent('deploying or bundling a refused flow gives its refusal', async () => {
  for (const args of [
    ['deploy', 'flows.ts:reads', '--name', 'x', '--task-queue', 'x'],
    ['bundle', 'flows.ts'],
  ]) {
    const { code, stderr } = await tenuto(args, { cwd });
    expect(stderr).toContain('flows.ts:6: A flow reaches node:fs');
    expect(code).toBe(1);
  }
});
