import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitKeywords, MORE_TAGS } from '../../../src/core/runs/fit-keywords.js';
import type { RunRecord } from '../../../src/core/runs/run-record.js';
import { excerptOf, MAX_RECORD_BYTES } from '../../../src/features/flow-runs/record-excerpt.js';

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));
const texts = fc
  .tuple(fc.constantFrom('a', '語', '🎉', '\u0001', '"', '\ud83c'), fc.constantFrom(1, 300, 5000))
  .map(([text, times]) => text.repeat(times));

test("the excerpt of a run's record fits a memo whatever its fields hold, and keeps the run's start and state", () => {
  const property = fc.property(texts, fc.array(texts, { maxLength: 8 }), (text, tags) => {
    const types = ['PENDING', 'RUNNING', 'PAUSED', 'RUNNING', 'PAUSED'] as const;
    const states = types.map((type, time) => ({ type, time, name: text, message: text, details: { text } }));
    const record: RunRecord = {
      version: 1,
      name: text,
      flowVersion: text,
      tags: [...tags, ...Array<string>(1000).fill('tag')],
      deployment: { name: text, version: text },
      parentId: text,
      runCount: 2,
      states,
      pause: { key: text, deadline: 9, inputSchema: { text }, refusal: text },
      unstarted: [{ id: text, name: text, state: states[0]!, upstreamIds: [text] }],
    };
    const excerpt = excerptOf(record, 'k'.repeat(110));
    expect(bytesOf(excerpt)).toBeLessThanOrEqual(MAX_RECORD_BYTES);
    expect(excerpt).toMatchObject({ runCount: 2, states: [{ time: 1 }, { time: 4 }], pause: { deadline: 9 } });
    expect(excerpt.tags.every((tag) => record.tags.includes(tag))).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('indexed tags fit 255 bytes each and 2,000 in all, and say when some are left out', () => {
  const property = fc.property(fc.array(texts, { maxLength: 20 }), (tags) => {
    const indexed = fitKeywords(tags) as string[];
    expect(bytesOf(indexed)).toBeLessThanOrEqual(2000);
    expect(indexed.filter((tag) => Buffer.byteLength(tag) > 255)).toEqual([]);
    expect(indexed.includes(MORE_TAGS)).toBe(indexed.filter((tag) => tag !== MORE_TAGS).length < tags.length);
    expect(fitKeywords(indexed)).toEqual(indexed);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
  expect(fitKeywords(['a', 'b'])).toEqual(['a', 'b']);
});
