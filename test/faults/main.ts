// npm run faults -- [--seed N] [--faults N] [--sabotage]
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { runCleanups } from '../support/cleanup.js';
import { check, crashedByDesign, lateExecutions } from './check.js';
import type { Evidence } from './evidence.js';
import { FAULT_KINDS, planOf } from './plan.js';
import { sabotage } from './sabotage.js';
import { runTrial } from './trial.js';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    faults: { type: 'string', default: '200' },
    sabotage: { type: 'boolean', default: false },
  },
});

function wholeNumber(flag: 'seed' | 'faults'): number {
  if (/^\d+$/.test(values[flag])) return Number(values[flag]);
  console.error(`--${flag} is "${values[flag]}". Give a whole number.`);
  process.exit(2);
}

function summaryOf(evidence: Evidence): Record<string, unknown> {
  const { faults, runs, executions, recordings, sightings, causes } = evidence;
  return {
    faults: Object.fromEntries(FAULT_KINDS.map((kind) => [kind, faults.filter((each) => each.kind === kind).length])),
    runs: runs.length,
    crashedByDesign: runs.filter((run) => crashedByDesign(run, evidence)).length,
    tasksRecorded: new Set(recordings.map(({ call }) => call)).size,
    bodiesStarted: executions.length,
    bodiesStartedLateByLostWorkers: lateExecutions(evidence).length,
    slotsHeld: new Set(sightings.map(({ holder }) => holder)).size,
    events: causes.length,
    ticks: runs.filter(({ flowName }) => flowName === 'ticked').length,
  };
}

const seed = wholeNumber('seed');
const plan = planOf(seed, wholeNumber('faults'));
const home = realpathSync(mkdtempSync(join(tmpdir(), 'tenuto-faults-')));
const report = (line: string): void => console.error(`${new Date().toISOString()} ${line}`);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => runCleanups().finally(() => process.exit(1)));

let hasPassed = false;
try {
  report(`Logs and evidence go to ${home}, which is kept if the check fails`);
  const trial = await runTrial(home, plan, report);
  const evidence = values.sabotage ? await sabotage(trial) : trial.evidence;
  const violations = check(evidence);
  writeFileSync(join(home, 'evidence.json'), JSON.stringify(evidence));
  const seconds = Math.round(process.uptime());
  console.log(JSON.stringify({ seed, seconds, ...summaryOf(evidence), violations }, null, 2));
  hasPassed = violations.length === 0;
} finally {
  await runCleanups();
}
if (hasPassed) rmSync(home, { recursive: true, force: true, maxRetries: 5 });
process.exit(hasPassed ? 0 : 1);
