import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterFile } from './cleanup.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const fixture = (path: string): string => join(ROOT, 'test', 'fixtures', path);

/** A folder that is removed after the test file. */
export function tempDir(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'tenuto-test-')));
  afterFile(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** A temporary ESM project that holds `files`, with the built package and its peers linked in. */
export function tempProject(files: Record<string, string> = {}): string {
  const folder = tempDir();
  for (const [name, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules', 'tenuto'));
  for (const name of ['zod', '@temporalio']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  return folder;
}
