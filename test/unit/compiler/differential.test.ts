import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SplitError } from '../../../src/core/left-out.js';
import { bothSides } from './both-sides.js';
import { programs } from './programs.js';

const seed = Number(process.env.SPLIT_SEED ?? 1);
const numRuns = Number(process.env.SPLIT_PROGRAMS ?? 200);

test('a generated program gives the same result split, or is refused', { timeout: numRuns * 1000 }, async () => {
  const outcomes = { same: 0, refused: 0, refusedNeedlessly: 0 };
  const check = fc.asyncProperty(programs, async ({ files, mayBeRefused }) => {
    try {
      const { plain, sandboxed } = await bothSides(files);
      expect(sandboxed).toEqual(plain);
      outcomes.same++;
    } catch (error) {
      // Reaching code that was left out is loud, but it is the analysis that failed.
      if (!(error instanceof SplitError) || !error.message.includes('cannot run')) throw error;
      outcomes[mayBeRefused ? 'refused' : 'refusedNeedlessly']++;
    }
  });
  await fc.assert(check, { seed, numRuns });
  expect(outcomes.same).toBeGreaterThan(numRuns * 0.8);
  expect(outcomes.refused).toBeGreaterThan(0);
  expect(outcomes.refusedNeedlessly).toBeLessThan(numRuns * 0.05);
});
