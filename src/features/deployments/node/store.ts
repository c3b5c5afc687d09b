import pLimit from 'p-limit';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { entityClient } from '../../../platform/entities/entity.js';
import type { IsWanted } from '../../../platform/entities/restore.js';
import { NotFoundError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import { DEPLOYMENT, type DeploymentRecord } from '../deployment.js';
import { DeploymentIndex } from './deployment-index.js';

const READS_AT_ONCE = 16;
const CHANGES_AT_ONCE = 32;

const changeLimitOf = backendService(() => ({ limit: pLimit(CHANGES_AT_ONCE) }));

/** A project may deploy or delete thousands at once, and each takes a dozen requests. */
export const limitChanges = <T>(backend: Backend, change: () => Promise<T>): Promise<T> =>
  changeLimitOf(backend).limit(change);

export const deploymentIndex = (backend: Backend): DeploymentIndex => new DeploymentIndex(backend);

/** 0.1.0 deleted a deployment whose workflow had ended already by taking it off the index, and by nothing else. */
export const unlessUnlisted =
  (backend: Backend): IsWanted =>
  async (workflowType, id) =>
    workflowType !== DEPLOYMENT.workflowType || deploymentIndex(backend).has(id!);

export const deploymentEntity = (backend: Backend, id: string) =>
  entityClient(backend, DEPLOYMENT, id, unlessUnlisted(backend));

export async function findRecord(backend: Backend, id: string): Promise<DeploymentRecord | undefined> {
  const entity = deploymentEntity(backend, id);
  const summary = await entity.summary();
  return (summary === 'too large' ? await entity.read('record', null) : summary) ?? undefined;
}

export async function listRecords(backend: Backend): Promise<DeploymentRecord[]> {
  const ids = await deploymentIndex(backend).list();
  const records = await pLimit(READS_AT_ONCE).map(ids, (id) => findRecord(backend, id));
  return records.filter((record) => record !== undefined);
}

export async function readRecord(backend: Backend, id: string): Promise<DeploymentRecord> {
  const record = await findRecord(backend, id);
  if (record) return record;
  const ids = await deploymentIndex(backend).list();
  const whole = ids.find((other) => other.split('/').includes(id));
  const hint = whole ? ` Did you mean "${whole}"?` : didYouMean(id, ids);
  throw new NotFoundError(
    `There is no deployment "${id}".${hint} Names have the form flow/deployment; \`tenuto deployment ls\` lists them.`,
  );
}
