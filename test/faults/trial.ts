import { setTimeout as delay } from 'node:timers/promises';
import { connect } from 'tenuto/client';
import { sharedBackend } from '../../worker/backend.js';
import { afterFile } from '../support/cleanup.js';
import { eventually, LONG_PATIENCE_MS, PATIENT } from '../support/eventually.js';
import { check } from './check.js';
import { Collector } from './collect.js';
import type { Evidence } from './evidence.js';
import { readLedger } from './ledger.js';
import type { Plan } from './plan.js';
import { Rig } from './rig.js';
import { FLOW_NAMES, Workload } from './workload.js';

export interface Trial {
  workload: Workload;
  evidence: Evidence;
  /** The evidence once `isEnough` holds of it, or else as it stands when nothing has ended for a long time. */
  collectUntil(isEnough: (evidence: Evidence) => boolean): Promise<Evidence>;
}

/** Runs the workload under the plan's faults, and then lets it settle. All of it lives in the folder `home`. */
export async function runTrial(home: string, plan: Plan, report: (line: string) => void = () => {}): Promise<Trial> {
  const rig = new Rig(home);
  await rig.start(plan.workers);
  const workload = new Workload(await connect(), await sharedBackend());
  afterFile(() => {
    workload.stop();
    return Promise.all([workload.client.close(), workload.backend.close()]);
  });
  await workload.setUp(plan.tickSeconds);

  for (const name of FLOW_NAMES) workload.startRun(name);
  await eventually(() => readLedger(rig.ledger).executions.length > 0, PATIENT);
  for (const [index, fault] of plan.faults.entries()) {
    workload.startRun();
    workload.emit();
    await delay(fault.afterMs);
    await rig.inject(fault);
    report(`Fault ${index + 1} of ${plan.faults.length}: ${fault.kind}, for ${fault.lastsMs} ms`);
  }
  await rig.healed();
  workload.markEndOfSchedule();
  report('Waiting for the runs to end');

  const collector = new Collector(rig, workload);
  async function collectUntil(isEnough: (evidence: Evidence) => boolean): Promise<Evidence> {
    for (let fewest = Infinity, since = Date.now(); ; await delay(500)) {
      const evidence = await eventually(() => collector.collect(), PATIENT);
      const { length } = check(evidence);
      if (length < fewest) [fewest, since] = [length, Date.now()];
      if (isEnough(evidence) || Date.now() - since > LONG_PATIENCE_MS) return evidence;
    }
  }

  await collectUntil((evidence) => check(evidence).every(({ guarantee }) => guarantee !== 'ticks'));
  await eventually(() => workload.client.deployments.pause('ticked/main'), PATIENT);
  return { workload, collectUntil, evidence: await collectUntil((evidence) => check(evidence).length === 0) };
}
