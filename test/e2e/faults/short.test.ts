import { expect, test } from 'vitest';
import { check } from '../../faults/check.js';
import { FAULT_KINDS, planOf } from '../../faults/plan.js';
import { sabotage, SABOTAGED } from '../../faults/sabotage.js';
import { runTrial } from '../../faults/trial.js';
import { tempDir } from '../../support/index.js';

test('the guarantees hold through one fault of each kind, and the check fails once they are broken', async () => {
  const trial = await runTrial(tempDir(), planOf(1, FAULT_KINDS.length));
  const { faults, recordings, sightings, causes, runs } = trial.evidence;
  expect(check(trial.evidence)).toEqual([]);
  expect(faults.map(({ kind }) => kind).sort()).toEqual([...FAULT_KINDS].sort());
  // The check had something to go on.
  for (const found of [recordings, sightings, causes]) expect(found.length).toBeGreaterThan(FAULT_KINDS.length);
  expect(runs.map(({ flowName }) => flowName)).toContain('ticked');

  const broken = check(await sabotage(trial)).map(({ guarantee }) => guarantee);
  expect([...new Set(broken)]).toEqual(SABOTAGED);
}, 600_000);
