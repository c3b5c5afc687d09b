import type { JsonObject } from '../../util/json.js';
import { Diagnostics } from '../problems.js';
import { isPlainWord, ScriptValues } from '../shell/slots.js';
import { isScript, readInputs } from '../steps/read-inputs.js';
import { stepToJson } from '../steps/read-steps.js';
import type { Step } from '../steps/step.js';
import { literalPlaceholder, placeholdersIn } from '../templates/placeholders.js';
import { render, renderEntries, type Lookup } from '../templates/render.js';
import { childNode, scalarsOf, type Node } from '../yaml/tree.js';
import { insertForLater, looksSecret, type Resolution } from './resolution.js';

type When = 'deploy' | 'run';

const CREDENTIAL_INPUTS = ['access_token', 'credentials'];

/** For a build or push step: it proves that each value exists, and gives those that may be shown. */
function lookupAtDeploy(key: string, { values, outputs }: Resolution): Lookup {
  return async (reference) => {
    if (reference.kind === 'output') return outputs.find(reference.path);
    const found = await values.find(reference);
    const isSecret = reference.kind === 'block' || (reference.kind === 'env' && looksSecret(reference.name));
    return 'value' in found && (isSecret || CREDENTIAL_INPUTS.includes(key)) ? 'later' : found;
  };
}

/** For a pull step: it gives what is known at deploy and may be stored. The worker finds the rest. */
function lookupForRun(key: string, { values, outputs }: Resolution): Lookup {
  return async (reference) => {
    if (reference.kind === 'output') return outputs.find(reference.path);
    if (reference.kind === 'literal') return values.find(reference);
    if (reference.kind !== 'env' || looksSecret(reference.name) || CREDENTIAL_INPUTS.includes(key)) return 'later';
    const found = await values.find(reference);
    return 'value' in found ? found : 'later';
  };
}

/** In a stored script a value stays a template of its own, so that the worker too can tell it from the script. */
const asScriptValue = (text: string): string => (isPlainWord(text) ? text : literalPlaceholder(text));

function warnOfStoredInputs(step: Step, rendered: Node, problems: Diagnostics): void {
  for (const { at, value } of scalarsOf(rendered)) {
    const placeholders = placeholdersIn(String(value));
    for (const { source, reference } of placeholders) {
      if (reference.kind !== 'env') continue;
      problems.warn(at, `${source} is left for the worker to fill in.`, `Set ${reference.name} where the worker runs.`);
    }
    const isCredential = /^((access_)?token|password|aws_secret_access_key)$/.test(at.key) && step.builtIn;
    if (value && (isCredential || /^https?:\/\/[^/]*:[^/]*@/.test(String(value))) && placeholders.length === 0) {
      problems.warn(at, `The credentials in "${at.key}" are stored unencrypted with the deployment.`, 'Use a block.');
    }
  }
}

async function planStep(step: Step, when: When, resolution: Resolution): Promise<JsonObject> {
  const { values, problems } = resolution;
  const lookupFor = (key: string): Lookup => (when === 'run' ? lookupForRun : lookupAtDeploy)(key, resolution);
  const stored = await renderEntries(step.inputs, (entry, key) => {
    const insert = (text: string) =>
      insertForLater(text, values.secrets, isScript(step, key) ? asScriptValue : undefined);
    return render(entry, { ...resolution, lookup: lookupFor(key), insert });
  });
  if (when === 'run') warnOfStoredInputs(step, stored, problems);

  // A script is checked with a harmless stand-in for each value that is not known yet.
  const slots = new ScriptValues();
  const checked = await renderEntries(step.inputs, async (entry, key) => {
    if (!isScript(step, key)) return childNode(stored, key)!;
    const lookup: Lookup = async (reference) => {
      const found = await lookupFor(key)(reference);
      return found === 'foreign' || (found !== 'later' && 'value' in found) ? found : { value: 'value' };
    };
    return render(entry, { lookup, problems: new Diagnostics(), insert: (text) => slots.add(text) });
  });
  const inputs = readInputs(step, checked, slots, problems) as JsonObject;
  const script = childNode(stored, 'script');
  if (isScript(step, 'script') && script?.kind === 'scalar' && typeof script.value === 'string')
    inputs.script = script.value;
  return stepToJson(step, inputs);
}

/** Checks steps without running them, and gives them as they are shown and stored. It adds their planned outputs. */
export async function planSteps(steps: Step[], when: When, resolution: Resolution): Promise<JsonObject[]> {
  const planned: JsonObject[] = [];
  for (const step of steps) {
    planned.push(await planStep(step, when, resolution));
    resolution.outputs.plan(step);
  }
  return planned;
}
