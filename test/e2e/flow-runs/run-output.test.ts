// What `tenuto run` prints, and where.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLI, eventually, fixture, startProcess, tempDir, tenuto } from '../../support/index.js';

const FILE = fixture('flow-runs/noisy.ts');
const WRITERS = ['pino', 'descriptor', 'stream', 'thread', 'child', 'last'];

describe.concurrent('tenuto run', () => {
  test('keeps stdout for the result, whoever writes to it', async () => {
    const { code, stdout, stderr } = await tenuto(['run', `${FILE}:noisy`, '-p', 'size=300000']);
    expect([code, stdout], stderr).toEqual([0, `"${'x'.repeat(300_000)}"\n`]);
    expect(WRITERS.filter((writer) => stderr.includes(`from ${writer}`))).toEqual(WRITERS);
  });

  test('does so into files too, with the result whole when it exits', async () => {
    const cwd = tempDir();
    const args = ['-c', '"$@" > out 2> err', 'sh', process.execPath, CLI, 'run', `${FILE}:noisy`, '-p', 'size=1'];
    expect((await startProcess('sh', args, { cwd }).exited).code).toBe(0);
    expect(readFileSync(join(cwd, 'out'), 'utf8')).toBe('"x"\n');
    await eventually(() =>
      WRITERS.every((writer) => readFileSync(join(cwd, 'err'), 'utf8').includes(`from ${writer}`)),
    );
  });

  test('prints a parameter error once', async () => {
    const env = { TENUTO_LOG_FORMAT: 'text', TENUTO_LOG_LEVEL: 'info' };
    const { code, stderr } = await tenuto(['run', `${FILE}:noisy`, '-p', 'size=large'], { env });
    expect([code, stderr.match(/invalid parameters: size/g)?.length], stderr).toEqual([1, 1]);
  });
});
