import { anything, flag, listOf, segment, text } from '../../../util/validation/checks.js';
import { FieldReader, type Spelling, withoutUndefined } from '../../../util/validation/field-reader.js';
import { type Problem, Problems, problemsOf } from '../../../util/validation/problems.js';
import { readJobVariables } from '../../work-pools/job-variables.js';
import { toJsonObject } from '../../events/to-json.js';
import type { JsonObject } from '../../../util/json.js';
import type { KnownNames } from '../jinja/check.js';
import { checkTemplates } from './parameters.js';
import { finishCondition } from './read-condition.js';
import { seconds } from './read-seconds.js';
import type { DeploymentTrigger, TriggerAction } from './types.js';

export function readParameters(value: unknown, known?: KnownNames): JsonObject {
  const parameters = toJsonObject(value);
  checkTemplates(parameters, known);
  return parameters;
}

export const readRunSettings = (fields: FieldReader, known?: KnownNames) => ({
  parameters: fields.optional('parameters', (value) => readParameters(value, known)) ?? {},
  jobVariables: fields.optional('jobVariables', readJobVariables) ?? {},
  scheduleAfter: fields.optional('scheduleAfter', seconds) ?? 0,
});

function normalizeTrigger(input: unknown, spelling: Spelling): DeploymentTrigger {
  const fields = new FieldReader(input, spelling);
  const action: TriggerAction = {
    name: fields.optional('name', segment),
    description: fields.optional('description', text) ?? '',
    enabled: fields.optional('enabled', flag) ?? true,
    ...readRunSettings(fields),
  };
  return { ...withoutUndefined(action), ...finishCondition(fields) };
}

/** Checks one trigger and fills in its defaults, or lists every problem in it. */
export function readTrigger(input: unknown, spelling: Spelling): { trigger?: DeploymentTrigger; problems: Problem[] } {
  try {
    return { trigger: normalizeTrigger(input, spelling), problems: [] };
  } catch (error) {
    return { problems: problemsOf(error) };
  }
}

/** Checks the triggers of a deployment. Throws an InvalidSettingsError that lists every problem. */
export function normalizeTriggers(list: unknown, spelling: Spelling = 'camelCase'): DeploymentTrigger[] {
  const problems = new Problems();
  const names = new Set<string | undefined>();
  const triggers = listOf(anything)(list).map((input, index) => {
    const trigger = problems.check([index], () => normalizeTrigger(input, spelling));
    if (trigger?.name !== undefined && names.has(trigger.name)) {
      problems.add([index, 'name'], `Another trigger has the name "${trigger.name}". Rename one.`);
    }
    names.add(trigger?.name);
    return trigger!;
  });
  problems.throwIfAny('The list of triggers');
  return triggers;
}
