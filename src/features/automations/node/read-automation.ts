import { UsageError } from '../../../util/errors.js';
import { flag, segment, text } from '../../../util/validation/checks.js';
import { FieldReader, oneOrMore, type Spelling } from '../../../util/validation/field-reader.js';
import { RELAY } from '../../events/routes.js';
import type { Action } from '../actions/types.js';
import { finishCondition } from '../triggers/read-condition.js';
import type { StandaloneAutomation } from '../types.js';
import { readAction } from './read-action.js';

const MAX_ACTIONS = 20;

function readName(value: unknown): string {
  if (segment(value) !== RELAY.deployment) return value as string;
  throw new UsageError(`The name "${RELAY.deployment}" is reserved. Choose another.`);
}

function readActions(value: unknown, spelling: Spelling): Action[] {
  const actions = oneOrMore((item) => readAction(item, spelling))(value);
  if (actions.length > 0 && actions.length <= MAX_ACTIONS) return actions;
  throw new UsageError(`It must be a list of 1 to ${MAX_ACTIONS} actions.`);
}

/** Files from Prefect have these as empty lists. */
function refuseUnlessEmpty(value: unknown): void {
  if (Array.isArray(value) && value.length === 0) return;
  throw new UsageError('Tenuto has only "actions", which run when the trigger fires. Move them there.');
}

/** Checks a standalone automation and fills in its defaults. Throws an InvalidSettingsError with every problem. */
export function readAutomation(input: unknown, spelling: Spelling = 'camelCase'): StandaloneAutomation {
  const fields = new FieldReader(input, spelling);
  const automation = {
    name: fields.required('name', 'a name that no other automation has', readName),
    description: fields.optional('description', text) ?? '',
    enabled: fields.optional('enabled', flag) ?? true,
    trigger: fields.required('trigger', 'when it fires, such as { expect: order.paid }', (value) =>
      finishCondition(new FieldReader(value, spelling)),
    ),
    actions: fields.required('actions', 'a list of what it does', (value) => readActions(value, spelling)),
  };
  for (const key of ['actionsOnTrigger', 'actionsOnResolve']) {
    if (fields.has(key)) fields.optional(key, refuseUnlessEmpty);
  }
  fields.finish('The automation');
  return automation;
}
