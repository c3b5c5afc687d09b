import { messageOf } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';
import { formatProblem, Diagnostics } from '../problems.js';
import { redact } from '../../platform/secrets/redact.js';
import { logLine, StepError, type ExecOptions } from '../run-program.js';
import { ScriptValues } from '../shell/slots.js';
import { render, renderEntries, type Lookup } from '../templates/render.js';
import type { StepOutputs } from '../templates/step-outputs.js';
import type { StoredValues } from '../templates/stored-values.js';
import { childNode, scalarsOf } from '../yaml/tree.js';
import { runOwnStep } from './own-step.js';
import { isScript, readInputs } from './read-inputs.js';
import type { Step, StepContext } from './step.js';

export interface StepRun extends Pick<ExecOptions, 'directory' | 'log' | 'signal'> {
  values: StoredValues;
  outputs: StepOutputs;
}

async function runStep(step: Step, run: StepRun): Promise<JsonObject> {
  const { values, outputs } = run;
  const problems = new Diagnostics();
  const slots = new ScriptValues();
  const lookup: Lookup = (reference) =>
    reference.kind === 'output' ? outputs.find(reference.path) : values.find(reference);
  const rendered = await renderEntries(step.inputs, (entry, key) =>
    render(entry, { lookup, problems, insert: isScript(step, key) ? (text) => slots.add(text) : undefined }),
  );
  const inputs = readInputs(step, rendered, slots, problems);
  const [error] = problems.errors;
  if (error) throw new StepError(`${error.message} ${error.fix}`);

  const token = childNode(rendered, 'access_token');
  const secrets = [
    ...values.secrets.keys(),
    ...(token ? scalarsOf(token).map(({ value }) => String(value ?? '')) : []),
  ];
  const { directory, log, signal } = run;
  const context: StepContext = {
    directory,
    log,
    signal,
    secrets,
    slots,
    env: values.env,
    moveTo: (to) => {
      run.directory = to;
    },
  };
  logLine(`Running ${step.id ?? step.name.replace(/.*[.:]/, '')}`, context);
  return step.builtIn ? step.builtIn.run(inputs as never, context) : runOwnStep(step, inputs as JsonObject, context);
}

/** Runs steps in order, each with the outputs of those before it. `run` gets the outputs and the working directory. */
export async function runSteps(steps: Step[], run: StepRun): Promise<void> {
  for (const step of steps) {
    try {
      run.signal?.throwIfAborted();
      run.outputs.add(step.id, await runStep(step, run));
    } catch (error) {
      // No `cause`: it would carry the unmasked text along.
      const message = `The step ${step.name} failed. ${redact(messageOf(error), run.values.secrets.keys())}`;
      throw new StepError(formatProblem({ ...step.at, message, fix: '' }));
    }
  }
}
