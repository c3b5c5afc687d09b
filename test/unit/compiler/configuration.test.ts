import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { Files } from './both-sides.js';
import { compile, projectWith, recordedRun } from './recorded-run.js';

const HIDDEN = 'never-recorded';
const SCHEMA = `import { z } from 'zod';
  const schema = z.object({ BATCH: z.coerce.number(), HOSTS: z.string().transform((text) => text.split(',')), API_TOKEN: z.string(), UNSET: z.string().optional() });`;
const FILES = { 'settings.json': JSON.stringify({ db: { host: 'here', password: HIDDEN }, size: 3 }) };
const READ = `import { readFileSync } from 'node:fs'; const text = readFileSync(new URL('settings.json', import.meta.url), 'utf8');`;

beforeEach(() => {
  vi.stubEnv('BATCH', '25');
  vi.stubEnv('HOSTS', 'a,b');
  vi.stubEnv('API_TOKEN', HIDDEN);
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

// prettier-ignore
const WORKING: Record<string, [top: string, body: string, result: unknown, files?: Files]> = {
  'a variable': ['const size = Number(process.env.BATCH ?? 10);', "return [size, process.env.UNSET ?? 'none', process.env['HOSTS']!.split(',')];", [25, 'none', ['a', 'b']]],
  'destructured variables': ['const { BATCH, API_TOKEN } = process.env; const { env } = process;', 'const { HOSTS } = process.env; return [BATCH, HOSTS, env.BATCH, globalThis.process.env.BATCH];', ['25', 'a,b', '25', '25']],
  'node:process': ["import { env } from 'node:process';", 'return env.BATCH;', '25'],
  'an object literal': ['const config = { size: process.env.BATCH, token: process.env.API_TOKEN, twice: (n: number) => n * 2 };', 'return config.twice(Number(config.size));', 50],
  'a parsed environment': [`${SCHEMA} const config = schema.parse(process.env);`, "const { BATCH } = config; return [BATCH, config.HOSTS.map((host) => host + '!'), config.UNSET ?? 'none'];", [25, ['a!', 'b!'], 'none']],
  'a destructured result': [`${SCHEMA} const { BATCH, API_TOKEN } = schema.parse(process.env);`, 'return BATCH;', 25],
  'a parsed literal': [`${SCHEMA} const config = schema.parse({ BATCH: process.env.BATCH, HOSTS: '', API_TOKEN: process.env.API_TOKEN });`, 'return config.BATCH;', 25],
  'a helper that takes a name': ["const need = (name: string) => process.env[name]!; const size = need('BATCH'); const token = need('API_TOKEN');", 'return size;', '25'],
  'a file': [`${READ} const config = JSON.parse(text);`, 'return [config.db.host, config.size];', ['here', 3], FILES],
  'one property of a file': [`${READ} const size = JSON.parse(text).size;`, 'return size;', 3, FILES],
  'nested destructuring': [`${READ} const { db: { password }, size } = JSON.parse(text);`, 'return size;', 3, FILES],
  'a default export': ["import config from './config.js';", 'return config.BATCH;', 25, { 'config.ts': `${SCHEMA} export default schema.parse(process.env);` }],
  'CommonJS': ["import config from './config.cjs';", 'return config.size;', 3, { ...FILES, 'config.cjs': "const fs = require('fs'); module.exports = JSON.parse(fs.readFileSync(__dirname + '/settings.json', 'utf8'));" }],
  'modules of one name': ["import { c as a } from './a/index.js'; import { c as b } from './b/index.js';", 'return [a.n, b.n];', [1, 2], { 'a/index.ts': 'export const c = Object.assign({}, process.env, { n: 1 }).n && { n: 1 };', 'b/index.ts': 'const make = (_: unknown) => ({ n: 2 }); export const c = make(process.env);' }],
  'a test of a class': ['class Box {} const isBox = (value: unknown) => value instanceof Box; const config = { ok: isBox(new Box()) && !isBox(process.env) };', 'return config.ok;', true],
  'a loader that may exit': ["function load() { if (!process.env.BATCH) process.exit(1); return { n: 1 }; } const config = load();", 'return config.n;', 1],
  'a global that the module sets': ["globalThis.unit = 'kg'; const label = process.cwd().slice(0, 0) + globalThis.unit;", 'return label;', 'kg'],
  'a resolved path': ["import path from 'node:path'; const folder = path.resolve('data');", "return path.join(folder, 'a');", `${process.cwd()}/data/a`],
  'a function made from a variable': ['const times = (n: number) => (m: number) => n * m; const scale = times(Number(process.env.BATCH));', 'return scale(2);', 50],
};

test.each(Object.entries(WORKING))('%s', async (_, [top, body, result, files]) => {
  const { code, recorded, run } = await recordedRun(projectWith(top, body, files));
  expect(await run()).toEqual(result);
  expect(JSON.stringify([code.code, recorded])).not.toContain(HIDDEN);
  expect(code.map.sources.filter((file) => file.includes('zod'))).toEqual([]);
});

test('the flow code does not depend on the values, and a run keeps its own', async () => {
  const entry = projectWith(
    `${SCHEMA} const config = schema.parse(process.env);`,
    'return [config.BATCH, process.env.BATCH];',
  );
  const first = await recordedRun(entry);
  vi.stubEnv('BATCH', '7');
  const second = await recordedRun(entry);
  expect(second.code.id).toBe(first.code.id);
  expect([await first.run(), await second.run()]).toEqual([
    [25, '25'],
    [7, '7'],
  ]);
});

test('what looks like a secret gets a warning, without its value', async () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  vi.stubEnv('DATABASE', 'postgres://me:word@localhost/db');
  const body = 'return [process.env.API_TOKEN, process.env.DATABASE, process.env.BATCH, config.db];';
  await recordedRun(projectWith(`${READ} const config = JSON.parse(text);`, body, FILES));
  const warnings = write.mock.calls.map(([text]) => String(text));
  expect(warnings.map((text) => /`(.*)`, which looks like a secret/.exec(text)?.[1]).sort()).toEqual([
    'config.db.password',
    'process.env.API_TOKEN',
    'process.env.DATABASE',
  ]);
  expect(warnings.join()).not.toContain(HIDDEN);
});

/** A project whose flow reads `config.n`, which a library works out by this code. */
function projectWithLibrary(body: string): string {
  const entry = projectWith("import { config } from './lib/config.js';", 'return config.n;', {
    'lib/config.ts': "import load from 'loader'; export const config = load();",
  });
  const folder = join(dirname(entry), 'lib/node_modules/loader');
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'index.js'),
    `const fs = require('fs'); module.exports = () => { ${body}; return { n: 1 }; };`,
  );
  return entry;
}

test('values share a thread, and one that fails spoils no other', async () => {
  const names = ['a', 'b', 'c', 'd', 'e'];
  const entry = projectWith(`import { ${names} } from './lib/config.js';`, `return [${names}];`, {
    'lib/config.ts': `import load from 'loader'; ${names.map((name) => `export const ${name} = load('${name}');`).join('')}`,
  });
  const folder = join(dirname(entry), 'lib/node_modules/loader');
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'index.js'),
    `require('fs');
    const seen = new Set();
    module.exports = (name) => (name === 'c' ? process.exit(1) : seen.add(name).size);`,
  );
  const { config } = (await recordedRun(entry)).recorded;
  expect(Object.values(config!)).toEqual([
    { value: 1 },
    { value: 2 },
    { problem: expect.stringMatching(/`c`.*process\.exit/) },
    { value: 1 },
    { value: 2 },
  ]);
});

test("working a value out changes nothing in the worker's process", async () => {
  const { run } = await recordedRun(projectWithLibrary("process.env.BATCH = 'changed'; globalThis.isChanged = true"));
  expect([await run(), process.env.BATCH, 'isChanged' in globalThis]).toEqual([1, '25', false]);
});

test.each([
  ["fs.appendFileSync(__dirname + '/made', 'x')", 'fs.appendFileSync'],
  ["fs.promises.open(__dirname + '/made', 'w')", 'fs.open'],
  ["require('child_process').execSync('touch made', { cwd: __dirname })", 'child_process.execSync'],
  ["require('http').createServer().listen(0, '127.0.0.1')", 'net.Server.listen'],
])('a library does not get to repeat %s', async (call, name) => {
  const entry = projectWithLibrary(`try { ${call}; } catch {}`);
  await expect((await recordedRun(entry)).run()).rejects.toThrow(`without repeating a call of ${name}.`);
  expect(existsSync(join(dirname(entry), 'lib/node_modules/loader/made'))).toBe(false);
});

test('the causes that only a trial load finds are listed with the others', async () => {
  const top =
    "import pino from 'pino'; import { v4 } from 'uuid';\nconst log = pino();\nconst id = v4();\nconst at = Date.now();";
  const error = await compile(projectWith(top, 'log.info(id, at, process.pid);')).catch((thrown: Error) => thrown);
  expect((error as Error).message.match(/(?<=^\S*flows\.ts:)\d: A flow \w+ \w+/gm)).toEqual([
    '3: A flow uses a',
    '4: A flow depends on',
    '5: A flow depends on',
    '6: A flow reaches process',
  ]);
});

const LOAD = 'const load = (value: any) => (process.cwd(), value);';

test.each([
  ['', "return process.env['BAT' + 'CH'];", 'A flow reaches all of process.env'],
  ['const env = process.env;', 'return Object.keys(env);', 'A flow reaches all of process.env'],
  [`${LOAD} const client = load({ send() {} });`, 'return client.send();', 'A flow reaches process.cwd'],
  [`${LOAD} const config = load({ at: Date.now() });`, 'return config.at;', '`Date.now()` at module level'],
  [`${LOAD} const config = load({ n: 1 }); config.n += 1;`, 'return config.n;', 'A flow reaches process.cwd'],
  [
    "import { mkdtempSync } from 'node:fs'; const folder = mkdtempSync('a');",
    'return folder;',
    'A flow reaches node:fs',
  ],
])('%s %s is refused', async (top, body, message) => {
  await expect(compile(projectWith(top, body))).rejects.toThrow(message);
});

test.each([
  [`${LOAD} const config = load({ db: { open() {} } });`, 'return config.db;', '`config.db.open` is a function'],
  [`${LOAD} class Pool {} const pool = load(new Pool());`, 'return [pool];', '`pool` is an instance of Pool'],
  ["import { v4 } from 'uuid'; const id = process.cwd() + v4();", 'return id;', '`id`, which differs each time'],
  [`${READ} const config = JSON.parse(text);`, 'return config.size;', 'could not be worked out (ENOENT'],
  ['', "process.env.BATCH = '1';", 'A flow changes `process.env.BATCH`'],
])('%s %s fails with its name', async (top, body, message) => {
  const { run } = await recordedRun(projectWith(top, body));
  await expect(run()).rejects.toThrow(message);
});
