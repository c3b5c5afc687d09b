import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import * as collections from '../../../entries/collections.js';

const page = readFileSync(new URL('../../../docs/collections.md', import.meta.url), 'utf8');
const examples = Array.from(page.matchAll(/^## (.*)\n(?:(?!^## )[^])*?```ts\n([^]*?)```/gm), ([, title, code]) => ({
  title,
  code: code!,
}));

test('every example on the page is run', () => {
  expect(examples).toHaveLength(page.split('```ts').length - 1);
});

test.each(examples)('the example under "$title" gives what it says', ({ code }) => {
  const checked = code
    .replace(/^import (\{[^}]*\}) from 'tenuto\/collections';/m, 'const $1 = collections;')
    .replace(/^(.*); \/\/ => (.*)$/gm, 'expect($1).toEqual($2);');
  expect.assertions(code.split('// =>').length - 1);
  new Function('collections', 'expect', transformSync(checked, { loader: 'ts' }).code)(collections, expect);
});

test('the page names every export', () => {
  expect(Object.keys(collections).filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
