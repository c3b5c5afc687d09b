import { setTimeout as delay } from 'node:timers/promises';
import { AUTOMATION } from '../entities.js';
import { automationId, ROUTES, ROUTES_LEASE_MS } from '../../events/routes.js';
import type { AutomationDefinition } from '../types.js';
import { filtersOf } from '../triggers/filters.js';
import type { DeploymentTrigger } from '../triggers/types.js';
import type { Backend } from '../../../platform/backend.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { readRoutesOf } from '../../events/node/read-routes.js';

/** The margin covers timers that fire early, and clocks that run at slightly different speeds. */
export const ROUTES_KNOWN_MS = ROUTES_LEASE_MS + 10;

export function toDefinitions(deployment: string, triggers: readonly DeploymentTrigger[]): AutomationDefinition[] {
  const taken = new Set(triggers.map(({ name }) => name));
  return triggers.map(({ name, description, enabled, parameters, jobVariables, scheduleAfter, ...trigger }, index) => {
    let given = name ?? `${deployment.split('/').at(-1)}__automation_${index + 1}`;
    while (name === undefined && taken.has(given)) given += '_';
    return { deployment, name: given, description, enabled, trigger, parameters, jobVariables, scheduleAfter };
  });
}

/**
 * Makes `triggers` the automations of a deployment, and returns when every emitter knows of them.
 * The routes name each automation for as long as it is defined, so applying again mends an apply that was cut short.
 */
export async function applyTriggers(
  backend: Backend,
  deployment: string,
  triggers: readonly DeploymentTrigger[],
): Promise<void> {
  const definitions = toDefinitions(deployment, triggers);
  const before = await readRoutesOf(backend, deployment);
  if (before.length === 0 && definitions.length === 0) return;
  const define = (name: string, definition: AutomationDefinition | null) =>
    entityClient(backend, AUTOMATION, automationId({ deployment, name })).call('define', definition);

  const removed = before.filter(({ name }) => !definitions.some((definition) => definition.name === name));
  await Promise.all(removed.map(({ name }) => define(name, null)));
  const routes = definitions.map(({ name, trigger }) => ({ deployment, name, filters: filtersOf(trigger) }));
  if (JSON.stringify(routes) !== JSON.stringify(before)) {
    await entityClient(backend, ROUTES).call('replace', { deployment, routes });
  }
  if (definitions.length === 0) return;
  await Promise.all([delay(ROUTES_KNOWN_MS), ...definitions.map((each) => define(each.name, each))]);
}
