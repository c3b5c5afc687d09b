import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tableOf } from '../../../cli/artifacts/print-artifact.js';
import * as api from '../../../src/features/artifacts/api.js';
import { createArtifactsClient } from '../../../src/features/artifacts/node/client.js';
import { writeArtifact } from '../../../src/features/artifacts/node/write-artifact.js';
import type { ArtifactContent } from '../../../src/features/artifacts/types.js';
import { revealed } from '../../../src/platform/secrets/revealed.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';

function newStore() {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-artifacts-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const blobs = new FolderStore(folder);
  const put = (slot: string, content: Partial<ArtifactContent>, flowRunId = 'run') =>
    writeArtifact(blobs, { slot, content: { type: 'markdown', data: slot, ...content } }, { flowRunId }, {});
  const update = (id: string, progress: number) => writeArtifact(blobs, { update: { id, progress } }, {}, {});
  return { folder, put, update, client: createArtifactsClient(blobs) };
}

describe('a call is refused', () => {
  const id = '00000000-0000-0000-0000-000000000000';
  test.for<[() => unknown, string]>([
    [() => api.createMarkdownArtifact({ markdown: '', key: '../up' }), 'lowercase letters, digits and dashes'],
    [() => api.createMarkdownArtifact({ markdown: '', key: 'a\n' }), 'lowercase letters, digits and dashes'],
    [() => api.createMarkdownArtifact({ key: 'a' } as never), 'needs "markdown"'],
    [() => api.createMarkdownArtifact({ markdwn: '' } as never), 'Did you mean "markdown"'],
    [() => api.createMarkdownArtifact({ markdown: 'é'.repeat(600_000) }), 'takes 1172 KB, and the limit is 1,024 KB'],
    [() => api.createMarkdownArtifact({ markdown: '', description: 'x'.repeat(4001) }), 'at most 4,000 characters'],
    [() => api.createTableArtifact({ table: [{ a: 1 }, [1]] }), 'a list of objects'],
    [() => api.createTableArtifact({ table: { a: 1 } as never }), 'a list for each column'],
    [() => api.createLinkArtifact({ link: ' Java\tScript:go()' }), 'no script'],
    [() => api.createImageArtifact({ imageUrl: 'data:text/html,x' }), 'no script'],
    [() => api.createProgressArtifact({ progress: Number.NaN }), 'from 0 to 100'],
    [() => api.updateProgressArtifact(id, 101), 'from 0 to 100'],
    [() => api.updateProgressArtifact('../../cache/x', 1), 'takes the id'],
  ])('%$', ([call, message]) => expect(call).toThrow(message));
});

test('a key has versions, newest first, and one that is written again keeps its place', async () => {
  const { put, client } = newStore();
  const [first, second] = await Promise.all([put('one', { key: 'a' }), put('two', { key: 'a' }, 'later')]);
  const [other, bare] = [await put('three', { key: 'a-b', type: 'link' }), await put('four', {})];
  expect(await put('one', { key: 'a', data: 'again' })).toBe(first);
  const idsOf = async (filter = {}) => (await client.list(filter)).map(({ id }) => id);
  expect(await idsOf()).toEqual([other, second]);
  expect(await idsOf({ key: 'a' })).toEqual([second, first]);
  expect(await idsOf({ key: 'a', flowRunId: 'run', limit: 1 })).toEqual([first]);
  expect(await idsOf({ all: true })).toEqual([bare, other, second, first]);
  expect(await idsOf({ flowRunId: 'run', type: 'markdown' })).toEqual([bare, first]);
  expect([(await client.get('a')).data, (await client.get(first)).data]).toEqual(['two', 'again']);

  expect(await client.delete(second)).toBe(1);
  expect((await client.get('a')).id).toBe(first);
  expect(await client.delete('a')).toBe(1);
  expect(await idsOf({ flowRunId: 'run' })).toEqual([bare, other]);
  for (const name of ['a', '', '..', '../keys']) await expect(client.delete(name)).rejects.toThrow('is no artifact');
});

test('updates that nobody awaits end with the last, and only progress can be updated', async () => {
  const { put, update, client } = newStore();
  const id = await put('bar', { type: 'progress', data: 0, key: 'bar', description: 'kept' });
  await Promise.all([1, 2, 3, 4].map((progress) => update(id, progress)));
  expect(await client.list({ key: 'bar' })).toMatchObject([{ id, progress: 4, description: 'kept' }]);
  await expect(update(await put('text', {}), 1)).rejects.toThrow('Only a progress artifact');
  await client.delete(id);
  await expect(update(id, 5)).rejects.toThrow('may have been deleted');
});

test('secrets are masked, and a damaged record hides no other', async () => {
  const { folder, put, client } = newStore();
  revealed.add('hunter22');
  onTestFinished(() => void revealed.delete('hunter22'));
  const id = await put('table', { type: 'table', data: [{ word: 'hunter22' }], description: 'is hunter22' });
  writeFileSync(join(folder, 'artifacts/records', await put('damaged', {})), '{"vers');
  expect(await client.get(id)).toMatchObject({ data: [{ word: '********' }], description: 'is ********' });
  expect(await client.list({ all: true })).toMatchObject([{ id }]);
});

test('each form of a table is laid out in rows', () => {
  expect(tableOf([{ a: 1 }, { b: [2], constructor: 3 }] as never)).toEqual([
    ['a', 'b', 'constructor'],
    [
      [1, undefined, undefined],
      [undefined, '[2]', 3],
    ],
  ]);
  expect(tableOf({ a: [1, 2], b: [3] })[1]).toEqual([
    [1, 3],
    [2, undefined],
  ]);
  expect(tableOf([['x', 'y']])).toEqual([['0', '1'], [['x', 'y']]]);
});

test('a table that would print without bound is cut', () => {
  const sparse = Array.from({ length: 2000 }, (_, index) => ({ [`key-${index}`]: 'x'.repeat(300) }));
  for (const table of [sparse, Object.fromEntries(sparse.map((_, index) => [index, index ? [] : sparse]))]) {
    const cuts = new Set<string>();
    const [header, rows] = tableOf(table as never, cuts);
    expect([header.length, rows.length, String(rows[0]![0]).length]).toEqual([50, 1000, 200]);
    expect(cuts.size).toBe(3);
  }
});
