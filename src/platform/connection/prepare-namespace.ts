import { setTimeout as delay } from 'node:timers/promises';
import { type ConnectionLike, isGrpcServiceError } from '@temporalio/client';
import { msToTs } from '@temporalio/common/lib/time';
import type { TemporalTarget } from '../backend.js';
import { messageOf } from '../../util/errors.js';
import { SEARCH_ATTRIBUTES } from '../../core/runs/search-attributes.js';
import { ServerError } from '../server/errors.js';
import { RETENTION_DAYS } from '../server/protocol.js';
import { ATTRIBUTE_TYPES } from '../server/server-arguments.js';
import { warnOnce } from '../warn-once.js';

const NOT_FOUND = 5;
const ALREADY_EXISTS = 6;
const INDEXED_VALUE_TYPES = { KEYWORD: 2, KEYWORD_LIST: 7 };
const DEADLINE_MS = 10_000;
const PROPAGATION_MS = 30_000;

const codeOf = (error: unknown): number | undefined => (isGrpcServiceError(error) ? error.code : undefined);

/** Makes sure of the namespace and of Tenuto's search attributes. Says whether the attributes can be used. */
export async function prepareNamespace(connection: ConnectionLike, target: TemporalTarget): Promise<boolean> {
  const { namespace } = target;
  await (target.embedded ? createNamespace : requireNamespace)(connection, target);
  if (await canSearch(connection, namespace)) return true;
  try {
    await connection.withDeadline(Date.now() + DEADLINE_MS, () => registerAttributes(connection, namespace));
    if (await pollUntil(() => canSearch(connection, namespace))) return true;
    throw new Error('the server does not accept them in a search');
  } catch (error) {
    const flags = Object.entries(SEARCH_ATTRIBUTES).map(
      ([name, type]) => `--name ${name} --type ${ATTRIBUTE_TYPES[type]}`,
    );
    warnOnce(
      `Tenuto's search attributes cannot be registered on the namespace "${namespace}" (${messageOf(error)}). ` +
        'Runs work, but cannot be searched by state, tag or deployment. Ask its operator for: ' +
        `temporal operator search-attribute create --namespace ${namespace} ${flags.join(' ')}`,
    );
    return false;
  }
}

async function requireNamespace(
  { workflowService }: ConnectionLike,
  { namespace, address }: TemporalTarget,
): Promise<void> {
  await workflowService.describeNamespace({ namespace }).catch((error: unknown) => {
    if (codeOf(error) !== NOT_FOUND) return;
    throw new ServerError(
      `Temporal at ${address} has no namespace "${namespace}". Set TEMPORAL_NAMESPACE to one that exists, ` +
        `or create it: temporal operator namespace create --namespace ${namespace}`,
    );
  });
}

async function createNamespace(connection: ConnectionLike, { namespace }: TemporalTarget): Promise<void> {
  const workflowExecutionRetentionPeriod = msToTs(RETENTION_DAYS * 86_400_000);
  // No check first: the server would remember for some seconds that the namespace is missing.
  await connection.workflowService
    .registerNamespace({ namespace, workflowExecutionRetentionPeriod })
    .catch((error: unknown) => {
      if (codeOf(error) === ALREADY_EXISTS) return;
      throw new ServerError(
        `Cannot create the namespace "${namespace}": ${messageOf(error)}. Check TEMPORAL_NAMESPACE.`,
      );
    });
  await pollUntil(() => canSearch(connection, namespace, []));
}

/** The server's services each learn of a change a little later. */
async function pollUntil(condition: () => Promise<boolean>): Promise<boolean> {
  for (const deadline = Date.now() + PROPAGATION_MS; Date.now() < deadline; await delay(100)) {
    if (await condition()) return true;
  }
  return false;
}

/** A search needs no operator's rights, and fails if it names an attribute that is missing. */
export async function canSearch(
  { workflowService }: Pick<ConnectionLike, 'workflowService'>,
  namespace: string,
  names = Object.keys(SEARCH_ATTRIBUTES),
): Promise<boolean> {
  const attributes = names.map((name) => `${name} = '-'`);
  const query = ["WorkflowId = '-'", ...attributes].join(' AND ');
  return workflowService.countWorkflowExecutions({ namespace, query }).then(
    () => true,
    () => false,
  );
}

async function registerAttributes({ operatorService }: ConnectionLike, namespace: string): Promise<void> {
  const missing = async (): Promise<[string, number][]> => {
    const { customAttributes } = await operatorService.listSearchAttributes({ namespace });
    const wanted = Object.entries(SEARCH_ATTRIBUTES).filter(([name]) => !(name in customAttributes));
    return wanted.map(([name, type]) => [name, INDEXED_VALUE_TYPES[type]]);
  };
  const searchAttributes = Object.fromEntries(await missing());
  if (Object.keys(searchAttributes).length === 0) return;
  await operatorService.addSearchAttributes({ namespace, searchAttributes }).catch(async (error: unknown) => {
    // Another process may have been quicker.
    if ((await missing()).length > 0) throw error;
  });
}
