import { problemsOf } from '../../util/validation/problems.js';
import { readFields, type FieldValues, type Shape } from '../yaml/read-fields.js';
import type { Diagnostics } from '../problems.js';
import type { ScriptValues } from '../shell/slots.js';
import { childNode, hasPending, isBlank, mapNode, toJson, type Node } from '../yaml/tree.js';
import type { Step } from './step.js';

/** Whether an input is a script, whose templated values must be kept apart from its text. */
export const isScript = (step: Step, key: string): boolean =>
  key === 'script' && step.builtIn?.inputs.script !== undefined;

/** Reads and checks a step's inputs, given with their templates filled in as far as they can be. */
export function readInputs(step: Step, inputs: Node, slots: ScriptValues, problems: Diagnostics): FieldValues<Shape> {
  const { builtIn } = step;
  if (!builtIn) return toJson(inputs.kind === 'map' ? inputs : mapNode(step.at)) as FieldValues<Shape>;
  const fields = readFields(inputs, builtIn.inputs, { name: `the step ${step.name}` }, problems);
  for (const key of builtIn.required ?? []) {
    if (!isBlank(childNode(inputs, key))) continue;
    problems.error(childNode(inputs, key)?.at ?? step.at, `The step ${step.name} needs "${key}".`, 'Give it a value.');
  }
  const known = Object.entries(fields).filter(([key]) => !hasPending(childNode(inputs, key)!));
  // One input at a time, so that each problem has its line. A script is read together with its `shell`.
  for (const [key, value] of known) {
    try {
      builtIn.check?.({ shell: fields.shell, [key]: value }, slots);
    } catch (error) {
      for (const { message } of problemsOf(error)) problems.errorFrom(childNode(inputs, key)!.at, message);
    }
  }
  return fields;
}
