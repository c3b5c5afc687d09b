import { isGrpcServiceError } from '@temporalio/client';
import { SEARCH_ATTRIBUTES } from '../../src/core/runs/search-attributes.js';
import type { Backend, TemporalTarget } from '../../src/platform/backend.js';
import { ATTRIBUTE_TYPES } from '../../src/platform/server/server-arguments.js';
import { failed, type Finding, ok, warning } from './finding.js';

const INVALID_ARGUMENT = 3;
const DAY_SECONDS = 86_400;
const ADVISED_RETENTION_DAYS = 7;

export const isCloud = ({ address }: Pick<TemporalTarget, 'address'>): boolean =>
  /\.(tmprl\.cloud|api\.temporal\.io)\.?(:\d+)?$/i.test(address);

const describeNamespace = ({ temporal, target: { namespace } }: Backend) =>
  temporal.workflowService.describeNamespace({ namespace });

export async function checkServer(backend: Backend): Promise<Finding> {
  const { address, namespace, embedded } = backend.target;
  const { serverVersion } = await backend.temporal.workflowService.getSystemInfo({});
  await describeNamespace(backend);
  const server = embedded ? 'The embedded server' : 'Temporal';
  return ok(
    `${server} answers at ${address} (version ${serverVersion || 'unknown'}), and has the namespace "${namespace}".`,
  );
}

/** A search needs no operator's rights. */
async function isSearchable({ temporal, target: { namespace } }: Backend, name: string): Promise<boolean> {
  try {
    await temporal.workflowService.countWorkflowExecutions({ namespace, query: `WorkflowId = '-' AND ${name} = '-'` });
    return true;
  } catch (error) {
    if (isGrpcServiceError(error) && error.code === INVALID_ARGUMENT) return false;
    throw error;
  }
}

export async function checkSearchAttributes(backend: Backend): Promise<Finding> {
  const missing: [name: string, type: string][] = [];
  for (const [name, type] of Object.entries(SEARCH_ATTRIBUTES)) {
    if (!(await isSearchable(backend, name))) missing.push([name, ATTRIBUTE_TYPES[type]]);
  }
  if (missing.length === 0) return ok('All are registered.');
  const flags = missing.map(([name, type]) => `--name ${name} --type ${type}`).join(' ');
  const fix = isCloud(backend.target)
    ? `Add them in the namespace's settings: ${missing.map(([name, type]) => `${name} (${type})`).join(', ')}.`
    : `temporal operator search-attribute create --namespace ${backend.target.namespace} ${flags}`;
  return failed(`Runs cannot be searched by ${missing.map(([name]) => name).join(', ')}.`, fix);
}

export async function checkRetention(backend: Backend): Promise<Finding> {
  const { config } = await describeNamespace(backend);
  const days = Number(config?.workflowExecutionRetentionTtl?.seconds ?? 0) / DAY_SECONDS;
  const kept = `Ended runs are kept for ${Number(days.toFixed(2))} ${days === 1 ? 'day' : 'days'}.`;
  if (days >= ADVISED_RETENTION_DAYS) return ok(kept);
  const fix = isCloud(backend.target)
    ? "Raise the retention in the namespace's settings."
    : `temporal operator namespace update --namespace ${backend.target.namespace} --retention 720h`;
  return warning(`${kept} After that a run cannot be inspected or retried, and its idempotency key is forgotten.`, fix);
}
