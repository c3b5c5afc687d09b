import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import { AUTOMATION } from '../../features/automations/entities.js';
import { toDefinitions } from '../../features/automations/node/apply-triggers.js';
import type { DeploymentTrigger } from '../../features/automations/triggers/types.js';
import type { AutomationDefinition, AutomationReport } from '../../features/automations/types.js';
import { applyDeployment, checkDeployment } from '../../features/deployments/node/apply-deployment.js';
import { withoutSignatures } from '../../features/deployments/node/declared-blocks.js';
import { findRecord } from '../../features/deployments/node/store.js';
import { withOverrides } from '../../features/deployments/overrides.js';
import { changedFields } from '../../features/deployments/revise.js';
import { deploymentId, type DeploymentSpec } from '../../features/deployments/spec.js';
import { automationId } from '../../features/events/routes.js';
import { readPool } from '../../features/work-pools/node/store.js';
import type { Backend } from '../../platform/backend.js';
import { entityClient } from '../../platform/entities/entity.js';
import { NotFoundError, UsageError } from '../../util/errors.js';
import type { Overrides } from './configuration.js';
import { listAutomations } from './export-configuration.js';
import type { ExportFile } from './export-file.js';
import { type ImportedItem, type ImportStep, outcomeOf } from './import-step.js';

const PLANNED_AT_ONCE = 16;

interface WantedAutomation {
  id: string;
  definition: AutomationDefinition;
  paused: boolean;
  old: AutomationReport | undefined;
}

function wantedAutomations(spec: DeploymentSpec, overrides: Overrides, existing: AutomationReport[]) {
  return toDefinitions(deploymentId(spec), spec.triggers as DeploymentTrigger[]).map((definition): WantedAutomation => {
    const id = automationId(definition);
    const paused = overrides.automations?.find(({ name }) => name === definition.name)?.paused ?? !definition.enabled;
    return { id, definition, paused, old: existing.find((report) => report.id === id) };
  });
}

function automationItem({ id, definition, paused, old }: WantedAutomation): ImportedItem {
  const wanted = { ...definition, paused };
  const isSame = old !== undefined && !changedFields(old, wanted).some((field) => field in wanted);
  return { kind: 'automation', name: id, outcome: outcomeOf(old, isSame) };
}

async function apply(backend: Backend, spec: DeploymentSpec, overrides: Overrides, automations: WantedAutomation[]) {
  const entity = (id: string) => entityClient(backend, AUTOMATION, id);
  // Paused before any event can reach it.
  for (const { id, definition } of automations.filter(({ old, paused }) => paused && !old)) {
    await entity(id).call('define', definition);
    await entity(id).call('setPaused', true);
  }
  await applyDeployment(backend, spec, overrides);
  for (const { id, definition, paused, old } of automations) {
    if (old || paused === definition.enabled) await entity(id).call('setPaused', paused);
  }
}

async function planOne(backend: Backend, spec: DeploymentSpec, overrides: Overrides, existing: AutomationReport[]) {
  const name = deploymentId(spec);
  const old = await findRecord(backend, name);
  const isSame =
    old !== undefined &&
    changedFields(await withoutSignatures(backend, old.spec), spec).length === 0 &&
    isDeepStrictEqual(withOverrides(old, overrides), old);
  const automations = wantedAutomations(spec, overrides, existing);
  const dropped = existing.filter((report) => !automations.some(({ id }) => id === report.id));
  const items: ImportedItem[] = [
    { kind: 'deployment', name, outcome: outcomeOf(old, isSame) },
    ...automations.map(automationItem),
    ...dropped.map(({ id }) => ({ kind: 'automation', name: id, outcome: 'deleted' }) as const),
  ];
  const isCurrent = items.every(({ outcome }) => outcome === 'unchanged');
  return { items, apply: isCurrent ? undefined : () => apply(backend, spec, overrides, automations) };
}

/** Records its problems in `file`. */
export async function planDeployments(backend: Backend, file: ExportFile): Promise<ImportStep[]> {
  const { deployments, workPools } = file.configuration;
  if (deployments.length === 0) return [];
  const automations = await listAutomations(backend);
  const poolOf = async (name: string) => workPools.find((pool) => pool.name === name) ?? readPool(backend, name);
  const steps = await pLimit(PLANNED_AT_ONCE).map(deployments, async ({ overrides = {}, ...spec }, index) => {
    try {
      await checkDeployment(backend, spec, poolOf);
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof NotFoundError)) throw error;
      file.report(
        error instanceof NotFoundError ? ['deployments', index, 'workPoolName'] : ['deployments', index],
        error,
      );
      return [];
    }
    return planOne(backend, spec, overrides, automations.get(deploymentId(spec)) ?? []);
  });
  return steps.flat();
}
