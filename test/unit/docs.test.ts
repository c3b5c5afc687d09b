import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { createProgram } from '../../cli/program.js';
import { ROOT } from '../support/paths.js';

const read = (file: string): string => readFileSync(join(ROOT, file), 'utf8');
const filesIn = (folder: string, ending: string): string[] =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith(ending))
    .map((file) => join(folder, file));
const allOf = (text: string, pattern: RegExp): string[] => Array.from(text.matchAll(pattern), ([, found]) => found);

const MANUAL = filesIn('docs', '.md');
const prose = (page: string): string => read(page).replace(/^```.*?^```$/gms, '');
const linksOf = (page: string): string[] => allOf(prose(page), /\]\((?!https?:)([^)\s]+)\)/g);
const anchorsOf = (page: string): string[] =>
  allOf(prose(page).toLowerCase(), /^#+ (.*)$/gm).map((title) => title.replace(/[^\w -]/g, '').replaceAll(' ', '-'));

function resolves(page: string, link: string): boolean {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

test('every link leads to a file, and to a heading in it', () => {
  const dead = ['README.md', 'CONTRIBUTING.md', ...MANUAL].flatMap((page) =>
    linksOf(page).flatMap((link) => (resolves(page, link) ? [] : `${page}: ${link}`)),
  );
  expect(dead).toEqual([]);
});

test('the README lists every page', () => {
  expect(linksOf('README.md')).toEqual(expect.arrayContaining(MANUAL));
});

test('the page of settings has every one that the code reads', () => {
  const source = ['src', 'worker', 'activities', 'cli'].flatMap((folder) => filesIn(folder, '.ts')).map(read);
  const settings = new Set(allOf(source.join(), /'((?:TENUTO|TEMPORAL)_[A-Z_]+)'/g));
  expect(settings).toContain('TENUTO_HOME');
  expect([...settings].filter((name) => !read('docs/settings.md').includes(`\`${name}\``))).toEqual([]);
});

test('the page of commands has every command', async () => {
  const leaves = (command: Command, path: string[]): string[][] =>
    command.commands.length === 0 ? [path] : command.commands.flatMap((sub) => leaves(sub, [...path, sub.name()]));
  const usages = allOf(read('docs/cli.md'), /`([^`]+)`/g).map((usage) => usage.split(' '));
  const isListed = (path: string[]): boolean =>
    usages.some((words) => path.every((name, place) => words[place]?.split('\\|').includes(name)));
  expect(leaves(await createProgram(), []).filter((path) => !isListed(path))).toEqual([]);
});
