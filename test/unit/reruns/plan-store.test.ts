import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { answerReuse, storePlan } from '../../../src/features/reruns/node/plan-store.js';
import type { Outcome, ReuseQuestion } from '../../../src/features/reruns/run-protocol.js';
import { runFolderOf } from '../../../src/platform/run-folder.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';

function newStore(): FolderStore {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-plan-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return new FolderStore(folder);
}

/** Stores a call for each outcome, and asks for them all. */
async function ask(outcomes: Outcome[], otherPlan?: string, { blobs = newStore(), id = 'new', attempt = '' } = {}) {
  const call = { kind: 'task', name: 'book', inputs: 'same', after: '' } as const;
  const calls = outcomes.map((outcome, index) => ({ ...call, id: `old.${index}`, attempt: 1, outcome }));
  const plan = await storePlan(blobs, id, calls, new Set());
  const questions = outcomes.map((_, number): ReuseQuestion => ({
    ...call,
    occurrence: [number, number],
    call: { idPrefix: `${id}.${attempt}`, number },
  }));
  return answerReuse(blobs, { version: 1, flowRunId: id, plan: otherPlan ?? plan, questions });
}

test('a step of a transaction that was cut short becomes a step of the rerun', async () => {
  const stepsOf = (id: string) => [
    { id: 'old.0.1', name: 'inner' },
    { id, name: 'book-0' },
  ];
  expect(await ask([{ staged: { owner: 'old', steps: stepsOf('old.0') } }])).toMatchObject([
    { outcome: { staged: { owner: 'new', steps: stepsOf('new.0') } } },
  ]);
});

test('no other attempt or rerun gets a step that has been taken over', async () => {
  const blobs = newStore();
  const askAs = (id: string, attempt = '') =>
    ask([{ staged: { owner: 'old', steps: [{ id: 'old.0', name: 'book-0' }] } }], undefined, { blobs, id, attempt });
  const taken = [{ outcome: { staged: { owner: 'new' } } }];
  expect(await askAs('new')).toMatchObject(taken);
  // The activity may be tried again.
  expect(await askAs('new')).toMatchObject(taken);
  expect(await askAs('other')).toEqual(['taken']);
  for await (const { key } of blobs.list(runFolderOf('old'))) await blobs.delete(key);
  expect(await askAs('new', '2-')).toEqual(['taken']);
});

test('large results are answered a few at a time', async () => {
  const outcomes = ['a', 'b', 'c'].map((letter) => ({ data: letter.repeat(600_000) }));
  expect(await ask(outcomes)).toMatchObject(outcomes.slice(0, 2).map((outcome) => ({ outcome })));
});

test('a plan that is not in the store is an error, and no reason to run everything', async () => {
  await expect(ask([{}], 'runs/elsewhere')).rejects.toThrow('the same TENUTO_STORAGE');
});
