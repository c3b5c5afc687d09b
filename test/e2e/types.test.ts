import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { apiDocs } from '../compat/api-docs.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const EXTRACTED = join(ROOT, 'test/types/from-docs');
const { missing, examples } = apiDocs();

/** Writes each `ts` block of the manual to a module of its own, or to the file that its first line names. */
function extractDocs(): number {
  const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((page) => `docs/${page}`)];
  let count = 0;
  for (const page of pages.filter((name) => name.endsWith('.md'))) {
    const folder = join(EXTRACTED, page);
    mkdirSync(folder, { recursive: true });
    for (const [, code] of readFileSync(join(ROOT, page), 'utf8').matchAll(/^```ts\n(.*?)^```$/gms)) {
      const name = /^\/\/ ([\w.-]+\.ts)$/m.exec(code.split('\n')[0])?.[1] ?? `block-${count}.ts`;
      writeFileSync(join(folder, name), `${code}\nexport {};\n`);
      count++;
    }
  }
  return count;
}

/** Writes each `@example` to a module of its own, so that it must import all that it uses. */
function extractExamples(): number {
  for (const [index, { name, code }] of examples.entries()) {
    writeFileSync(join(EXTRACTED, `${name}-${index}.ts`), `${code}\nexport {};\n`);
  }
  return examples.length;
}

test('every export and every member that one reaches has a doc comment, and every function an example', () => {
  expect(missing).toEqual([]);
});

test('the type tests, the examples and the code in the docs and doc comments compile against the built package', () => {
  rmSync(EXTRACTED, { recursive: true, force: true });
  expect(extractDocs()).toBeGreaterThan(0);
  expect(extractExamples()).toBeGreaterThan(0);
  const { stdout, status } = spawnSync('npx', ['tsc', '-p', 'test/types'], { cwd: ROOT, encoding: 'utf8' });
  rmSync(EXTRACTED, { recursive: true });
  expect([stdout, status]).toEqual(['', 0]);
});
