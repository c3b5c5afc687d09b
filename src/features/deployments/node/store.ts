import type { Backend } from '../../../platform/backend.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { registryClient } from '../../../platform/entities/registry.js';
import type { IsWanted } from '../../../platform/entities/restore.js';
import { NotFoundError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import { DEPLOYMENT, type DeploymentRecord } from '../deployment.js';

/** The ids of all deployments. Temporal's own listing lags, and a deployment must be listed as soon as it is made. */
export const deploymentIndex = (backend: Backend) => registryClient<true>(backend, 'deployments');

/** 0.1.0 deleted a deployment whose workflow had ended already by taking it off the index, and by nothing else. */
export const unlessUnlisted =
  (backend: Backend): IsWanted =>
  async (workflowType, id) =>
    workflowType !== DEPLOYMENT.workflowType || (await deploymentIndex(backend).get(id!)) !== undefined;

export const deploymentEntity = (backend: Backend, id: string) =>
  entityClient(backend, DEPLOYMENT, id, unlessUnlisted(backend));

export async function findRecord(backend: Backend, id: string): Promise<DeploymentRecord | undefined> {
  const entity = deploymentEntity(backend, id);
  const summary = await entity.summary();
  return (summary === 'too large' ? await entity.read('record', null) : summary) ?? undefined;
}

export async function listRecords(backend: Backend): Promise<DeploymentRecord[]> {
  const entries = await deploymentIndex(backend).list();
  const records = await Promise.all(entries.map(({ key }) => findRecord(backend, key)));
  return records.filter((record) => record !== undefined);
}

export async function readRecord(backend: Backend, id: string): Promise<DeploymentRecord> {
  const record = await findRecord(backend, id);
  if (record) return record;
  const ids = (await deploymentIndex(backend).list()).map(({ key }) => key);
  const whole = ids.find((other) => other.split('/').includes(id));
  const hint = whole ? ` Did you mean "${whole}"?` : didYouMean(id, ids);
  throw new NotFoundError(
    `There is no deployment "${id}".${hint} Names have the form flow/deployment; \`tenuto deployment ls\` lists them.`,
  );
}
