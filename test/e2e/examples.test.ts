import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, runScript, tempProject, tenuto, usePrivateNamespace } from '../support/index.js';

await usePrivateNamespace();

const EXAMPLES = join(ROOT, 'examples');

// plugin/example.test.ts runs the first, and engine/processes.test.ts the second.
test('no example is left without a test', () => {
  expect(readdirSync(EXAMPLES).sort()).toEqual([
    'booking.ts',
    'existing-worker',
    'folder-report.ts',
    'sales.ts',
    'words.ts',
  ]);
});

test.concurrent('words.ts counts words as a plain script', async () => {
  const cwd = tempProject({ 'docs/a.md': 'one two', 'docs/b.md': 'three', 'docs/c.png': 'not counted' });
  expect(await runScript(join(EXAMPLES, 'words.ts'), [], { cwd })).toMatchObject({ code: 0, stdout: '3\n' });
});

test.concurrent('booking.ts rolls back, latest first, and notifies', async () => {
  const { code, stdout } = await runScript(join(EXAMPLES, 'booking.ts'));
  expect([code, ...stdout.trim().split('\n')]).toEqual([
    0,
    'Reserved the flight for Lisbon',
    'Reserved the hotel for Lisbon',
    'Cancelled the hotel for Lisbon',
    'Cancelled the flight for Lisbon',
    'Slack got: *No trip*',
    'Error: The card was declined.',
    expect.stringMatching(/^Firing /),
  ]);
});

test.concurrent('sales.ts reports the totals', async () => {
  const { stdout } = await tenuto(['run', join(EXAMPLES, 'sales.ts:sales')]);
  expect(JSON.parse(stdout)).toBe('eu: 165\nus: 390');
});

test.concurrent('words.ts on a missing folder ends with the cause, and shows no frame of the engine', async () => {
  const env = { TENUTO_LOG_LEVEL: 'info', TENUTO_LOG_FORMAT: 'text' };
  // A copy, so that it has a script queue of its own.
  const cwd = tempProject({ 'words.ts': readFileSync(join(EXAMPLES, 'words.ts'), 'utf8') });
  const { code, stderr } = await tenuto(['run', 'words.ts', '-p', 'dir=nowhere'], { cwd, env });
  expect([code, stderr.trim().split('\n').at(-1)]).toEqual([1, expect.stringContaining('The cause: Error: ENOENT')]);
  expect(stderr).toMatch(/at .*words\.ts:5/);
  expect(stderr).not.toContain(join(ROOT, 'dist'));
});
