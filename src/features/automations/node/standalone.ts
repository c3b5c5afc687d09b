import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Backend } from '../../../platform/backend.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { UsageError } from '../../../util/errors.js';
import { withoutUndefined } from '../../../util/validation/field-reader.js';
import { readRoutesOf } from '../../events/node/read-routes.js';
import { automationId, ROUTES } from '../../events/routes.js';
import { AUTOMATION } from '../entities.js';
import { standaloneRoute } from '../ids.js';
import { filtersOf } from '../triggers/filters.js';
import type { AutomationReport, SaveOutcome, StandaloneAutomation } from '../types.js';
import { ROUTES_KNOWN_MS } from './apply-triggers.js';
import { refuseOldWorkers } from './old-workers.js';

const entityOf = (backend: Backend, name: string) =>
  entityClient(backend, AUTOMATION, automationId(standaloneRoute(name)));

/** As it was declared. */
export function toStandalone(report: AutomationReport): StandaloneAutomation {
  const { name, description, enabled, trigger, actions = [], project } = report;
  return withoutUndefined({ name, description, enabled, trigger, actions, project });
}

async function findStandalone(backend: Backend, name: string): Promise<StandaloneAutomation | undefined> {
  if ((await readRoutesOf(backend, name)).length === 0) return undefined;
  const report = await entityOf(backend, name).read('report', null);
  return report ? toStandalone(report) : undefined;
}

function outcomeOfSaving(automation: StandaloneAutomation, old: StandaloneAutomation | undefined): SaveOutcome {
  if (!old) return 'created';
  return isDeepStrictEqual(old, automation) ? 'unchanged' : 'updated';
}

/**
 * Creates or replaces a standalone automation, and returns when every emitter knows of it. Saving again mends a save
 * that was cut short. Without `paused`, an operator's pause stays.
 */
export async function saveStandalone(
  backend: Backend,
  automation: StandaloneAutomation,
  paused?: boolean,
): Promise<SaveOutcome> {
  const { name, trigger } = automation;
  await refuseOldWorkers(backend, `The automation "${name}"`);
  const outcome = outcomeOfSaving(automation, await findStandalone(backend, name));
  const entity = entityOf(backend, name);
  await entity.call('define', { ...automation, deployment: '', parameters: {}, jobVariables: {}, scheduleAfter: 0 });
  if (paused !== undefined) await entity.call('setPaused', paused);
  // Last, so that no event reaches it before it is whole.
  const routes = [{ ...standaloneRoute(name), filters: filtersOf(trigger) }];
  if (!isDeepStrictEqual(routes, await readRoutesOf(backend, name))) {
    await entityClient(backend, ROUTES).call('replace', { deployment: name, routes });
    await delay(ROUTES_KNOWN_MS);
  }
  return outcome;
}

export async function deleteStandalone(backend: Backend, name: string): Promise<void> {
  await entityOf(backend, name).call('define', null);
  await entityClient(backend, ROUTES).call('replace', { deployment: name, routes: [] });
}

/** Saves none unless each is new or as it was, or `overwrite` is set. */
export async function createStandalones(backend: Backend, automations: StandaloneAutomation[], overwrite: boolean) {
  for (const automation of overwrite ? [] : automations) {
    if (outcomeOfSaving(automation, await findStandalone(backend, automation.name)) !== 'updated') continue;
    throw new UsageError(
      `The automation "${automation.name}" exists. To replace it, add --overwrite (in code, overwrite: true).`,
    );
  }
  return Promise.all(
    automations.map(async (each) => ({ id: each.name, outcome: await saveStandalone(backend, each) })),
  );
}
