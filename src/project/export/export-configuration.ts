import { createAutomationsClient } from '../../features/automations/node/client.js';
import { toStandalone } from '../../features/automations/node/standalone.js';
import type { AutomationReport } from '../../features/automations/types.js';
import { blockRegistry } from '../../features/blocks/node/client.js';
import type { DeploymentRecord } from '../../features/deployments/deployment.js';
import { withoutSignatures } from '../../features/deployments/node/declared-blocks.js';
import { listRecords } from '../../features/deployments/node/store.js';
import { overridesOf } from '../../features/deployments/overrides.js';
import { deploymentId } from '../../features/deployments/spec.js';
import { createLimitsClient } from '../../features/limits/node/client.js';
import { createVariablesClient } from '../../features/variables/node/client.js';
import { poolRegistry } from '../../features/work-pools/node/store.js';
import type { WorkPool } from '../../features/work-pools/work-pool.js';
import type { Backend } from '../../platform/backend.js';
import { withoutUndefined } from '../../util/validation/field-reader.js';
import {
  FORMAT_VERSION,
  type Configuration,
  type ExportedAutomation,
  type ExportedBlock,
  type ExportedDeployment,
  type ExportedLimit,
  type ExportedVariable,
} from './configuration.js';

// Every list is in the order of its names, which is how the entities give them.

export async function exportLimits(backend: Backend): Promise<ExportedLimit[]> {
  const limits = createLimitsClient(backend);
  const [global, labels, tags] = await Promise.all([limits.list(), limits.labels.list(), limits.tags.list()]);
  return [
    ...global.map(({ name, limit, slotDecayPerSecond, active }) => ({
      kind: 'global' as const,
      name,
      limit,
      slotDecayPerSecond,
      active,
    })),
    ...labels.map(({ name, limit }) => ({ kind: 'label' as const, name, limit })),
    ...tags.map(({ name, limit }) => ({ kind: 'tag' as const, name, limit })),
  ];
}

export async function exportPools(backend: Backend): Promise<WorkPool[]> {
  return (await poolRegistry(backend).list()).map(({ value: { pool } }) => {
    const { queues, ...settings } = pool;
    return { ...settings, queues };
  });
}

export async function exportVariables(backend: Backend): Promise<ExportedVariable[]> {
  return (await createVariablesClient(backend).list()).map(({ name, value, tags }) => ({ name, value, tags }));
}

export async function exportBlocks(backend: Backend): Promise<ExportedBlock[]> {
  return (await blockRegistry(backend).list()).map(({ key: id, value: { fields, publicFields, keyId, sealed } }) =>
    withoutUndefined({ id, fields, publicFields, keyId, sealed }),
  );
}

function exportDeployment(record: DeploymentRecord, reports: AutomationReport[] = []): ExportedDeployment {
  const automations = reports.filter(({ paused, enabled }) => paused === enabled);
  const overrides = {
    ...overridesOf(record),
    ...(automations.length > 0 && { automations: automations.map(({ name, paused }) => ({ name, paused })) }),
  };
  // A slug that was made up is stored last, and one that was given is not.
  const schedules = record.spec.schedules.map(({ slug, ...schedule }) => ({ slug, ...schedule }));
  // Last, wherever it is stored, so that a deployment of 0.1.0's is written the same after an import.
  const { blocks, ...spec } = record.spec;
  return { ...spec, schedules, ...(blocks && { blocks }), ...(Object.keys(overrides).length > 0 && { overrides }) };
}

export const exportAutomation = (report: AutomationReport): ExportedAutomation => ({
  ...toStandalone(report),
  ...(report.paused === report.enabled && { paused: report.paused }),
});

/** By deployment, which is empty for the standalone ones. */
export async function listAutomations(backend: Backend): Promise<Map<string, AutomationReport[]>> {
  const byDeployment = new Map<string, AutomationReport[]>();
  for (const report of await createAutomationsClient(backend).list()) {
    byDeployment.set(report.deployment, [...(byDeployment.get(report.deployment) ?? []), report]);
  }
  return byDeployment;
}

export async function exportConfiguration(backend: Backend): Promise<Configuration> {
  const [limits, workPools, variables, blocks, records, automations] = await Promise.all([
    exportLimits(backend),
    exportPools(backend),
    exportVariables(backend),
    exportBlocks(backend),
    listRecords(backend),
    listAutomations(backend),
  ]);
  const deployments: ExportedDeployment[] = [];
  for (const record of records) {
    const spec = await withoutSignatures(backend, record.spec);
    deployments.push(exportDeployment({ ...record, spec }, automations.get(deploymentId(spec))));
  }
  const standalone = automations.get('')?.map(exportAutomation);
  return {
    version: FORMAT_VERSION,
    limits,
    workPools,
    variables,
    blocks,
    deployments,
    ...(standalone && { automations: standalone }),
  };
}
