import type { ResolvedDeployment } from '../config/resolve-deployment.js';
import { runSteps, type StepRun } from '../steps/run-steps.js';
import { StepOutputs } from '../templates/step-outputs.js';
import { toJson } from '../yaml/tree.js';

/** Gives a function that runs a deployment's build and push steps. Sections that deployments share run once. */
export function buildAndPushOnce(start: Omit<StepRun, 'outputs'>): (of: ResolvedDeployment) => Promise<StepOutputs> {
  const done = new Map<string, StepRun>();
  return async ({ steps }) => {
    let run: StepRun = { ...start, outputs: new StepOutputs() };
    let key = '';
    for (const section of [steps.build, steps.push]) {
      key += JSON.stringify(section.map(({ name, id, requires, inputs }) => [name, id, requires, toJson(inputs)]));
      if (!done.has(key)) {
        const next = { ...run, outputs: run.outputs.copy() };
        await runSteps(section, next);
        done.set(key, next);
      }
      run = done.get(key)!;
    }
    return run.outputs;
  };
}
