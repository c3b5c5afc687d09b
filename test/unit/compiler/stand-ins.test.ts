import { createCipheriv } from 'node:crypto';
import { createRequire } from 'node:module';
import { urlAlphabet } from 'nanoid';
import { expect, test } from 'vitest';
import { digestLanes } from '../../../src/util/digest.js';
import { compile, projectWith, recordedRun } from './recorded-run.js';

const UUID = /^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/;
const ATTEMPT = 'const attempt = (work) => { try { return work(); } catch (error) { return error.name; } };';

// Each body runs in Node and as flow code, and must give the same.
const SAME_AS_NODE = {
  Buffer: `
    const bytes = Buffer.concat([Buffer.from('é€?>~'), Buffer.from('ff00', 'hex'), Buffer.alloc(2, 7)]);
    const texts = ['utf8', 'hex', 'base64', 'base64url', 'latin1', 'utf16le'].map((each) => bytes.toString(each));
    return [texts, Buffer.from(texts[3], 'base64url').equals(bytes), Buffer.from('base64url').length, bytes.readUInt32BE(1),
      bytes.subarray(2, 5).toString(), require('node:buffer').Buffer === Buffer, attempt(() => bytes.readUInt8(99))];`,
  structuredClone: `
    const shared = { n: 1 };
    const value = { shared, again: shared, map: new Map([[shared, new Set([2n])]]), at: new Date(5), holes: [1, , 3], text: /a/gi,
      bytes: new Uint16Array([1, 2, 3]).subarray(1), error: new RangeError('far', { cause: shared }), made: new (class { a = 1; b() {} })() };
    value.self = value;
    const copy = structuredClone(value);
    return [copy.shared !== shared, copy.again === copy.shared, copy.self === copy, String([...copy.map.get(copy.shared)]), copy.at,
      1 in copy.holes, String(copy.text), [...copy.bytes], copy.bytes.byteOffset, String(copy.error), copy.error.cause, copy.made,
      typeof copy.made.b, attempt(() => structuredClone({ f() {} })), attempt(() => structuredClone(Promise.resolve()))];`,
  'node:path': `
    const path = require('node:path');
    return [path.join('a', '../b', 'c/'), path.basename('/x/y.csv', '.csv'), path.parse('/a/b.tar.gz').ext, path.resolve('/a', 'b', '../c'),
      path.relative('a/b', 'a/c/d'), path.relative('/a', '/'), path.format({ name: 'a', ext: 'txt' }), path.posix.dirname('a/b')];`,
  'node:assert/strict': `
    const assert = require('node:assert/strict');
    return [attempt(() => assert(1)), attempt(() => assert.equal(1, '1')), attempt(() => assert.deepEqual({ a: [1] }, { a: [1] }))];`,
  timers: `
    const timers = require('node:timers/promises');
    const seen = [];
    queueMicrotask(() => seen.push('soon'));
    await new Promise((resolve) => {
      const timer = setInterval((word) => seen.push(word) === 4 && resolve(clearInterval(timer)), 1, 'tick');
    });
    for await (const word of timers.setInterval(1, 'each')) if (seen.push(word) === 6) break;
    const abort = new AbortController();
    const aborted = timers.setTimeout(60_000, 0, { signal: abort.signal }).catch((error) => [error.name, error.code]);
    abort.abort();
    return [await timers.setTimeout(5, 'late'), await aborted, seen];`,
  Intl: `
    const format = Intl.DateTimeFormat('en-GB', { dateStyle: 'short', timeZone: 'UTC' });
    return [[0, 1e12].map(format.format), format.formatToParts(0), format instanceof Intl.DateTimeFormat, new Intl.NumberFormat('de').format(1e4)];`,
};

test.each(Object.entries(SAME_AS_NODE))('%s works as in Node', async (_, body) => {
  const inNode = new Function('require', `${ATTEMPT} return (async () => {${body}})()`);
  const expected: unknown = JSON.parse(JSON.stringify(await inNode(createRequire(import.meta.url))));
  const { run } = await recordedRun(projectWith(ATTEMPT, body));
  expect(await run()).toEqual(expected);
});

test("random bytes are the ChaCha20 stream of the run's key, however they are asked for", async () => {
  const entry = projectWith(
    "import { randomBytes, randomFillSync } from 'node:crypto';",
    'return [...crypto.getRandomValues(new Uint8Array(7)), ...randomBytes(600), ...randomFillSync(new Uint8Array(9), 2, 5).slice(2, 7)];',
  );
  const { recorded, run } = await recordedRun(entry);
  const counterAndNonce = new Uint8Array(Uint32Array.of(0, ...digestLanes('first').slice(0, 3)).buffer);
  const cipher = createCipheriv('chacha20', Buffer.from(recorded.randomKey!, 'base64'), counterAndNonce);
  const stream = [...cipher.update(Buffer.alloc(612))];
  expect(await run()).toEqual(stream);
  expect(await run('second')).not.toEqual(stream);
  expect((await recordedRun(entry)).recorded.randomKey).not.toBe(recorded.randomKey);
});

test('uuid, nanoid and randomInt work', async () => {
  const top = "import crypto from 'crypto'; import { v4 } from 'uuid'; import { nanoid } from 'nanoid';";
  const dice = '[...new Set(Array.from({ length: 300 }, () => crypto.randomInt(1, 4)))].sort()';
  const { run } = await recordedRun(
    projectWith(top, `return [v4(), globalThis.crypto.randomUUID(), nanoid(), ${dice}];`),
  );
  const id = expect.stringMatching(UUID);
  expect(await run()).toEqual([id, id, expect.stringMatching(`^[${urlAlphabet.replace('-', '')}-]{21}$`), [1, 2, 3]]);
});

test('flow code holds only the stand-ins that it uses', async () => {
  const linked = async (body: string) => {
    const { map, needs } = await compile(projectWith("task('t', () => Buffer.from(crypto.randomUUID()));", body));
    return [map.sources.flatMap((file) => /stand-ins\/(global-.*)\.ts$/.exec(file)?.[1] ?? []), needs];
  };
  expect(await linked("const Buffer = 1; return [Buffer, 'crypto', { a: 1 }.performance];")).toEqual([[], undefined]);
  expect(await linked('return performance.now();')).toEqual([['global-performance'], undefined]);
  expect(await linked('const { crypto } = globalThis; return crypto.randomUUID();')).toEqual([
    ['global-crypto'],
    { randomKey: true },
  ]);
});

test.each([
  ["import { createHash } from 'node:crypto';", "createHash('md5')", 'A flow reaches createHash of node:crypto'],
  ["import { format } from 'node:util';", "format('%d', 1)", 'A flow reaches format of node:util'],
  ["import url from 'url';", "url.parse('/')", 'A flow reaches parse of url'],
  ["import { v4 } from 'uuid'; const at = new URL(process.env.AT!), id = v4();", '[at, id]', 'reads random numbers'],
  ['', 'crypto.subtle.digest()', 'A flow reaches crypto.subtle'],
  ['', "performance.mark('a')", 'A flow reaches performance.mark'],
  ["import { v5 } from 'uuid';", "v5('a', v5.URL)", 'a library that imports createHash from crypto'],
  ['const id = crypto.randomUUID();', 'id', 'at module level, which would differ in every run'],
  ["import { v4 } from 'uuid'; const id = v4();", 'id', 'a call that reads random numbers at module level'],
  ['const day = new Intl.DateTimeFormat().format();', 'day', 'a call that reads the clock at module level'],
])('%s %s is refused', async (top, result, message) => {
  await expect(compile(projectWith(top, `return ${result};`))).rejects.toThrow(message);
});

test.each([
  ["import all from 'node:crypto';", "all[['create', 'Hash'].join('')]('md5')", '`createHash` of node:crypto'],
  ["import { resolve } from 'node:path';", "resolve('a')", 'path.resolve("a") depends on the working folder'],
])('%s %s fails with its name', async (top, result, message) => {
  const { run } = await recordedRun(projectWith(top, `return ${result};`));
  await expect(run()).rejects.toThrow(message);
});

test('a refusal in a file as large as a bundle says to leave packages out of it', async () => {
  const entry = projectWith(
    `/*${' '.repeat(100_000)}*/ const isFile = (value) => value instanceof File;`,
    'return isFile(1);',
  );
  await expect(compile(entry)).rejects.toThrow(/A flow reaches File[^]*have the bundler leave packages out/);
});
