/*
 * Turns the errors of Temporal's SDK into Tenuto's. This happens on the way out to a user, and no sooner: Tenuto's own
 * code tells from the raw error whether to retry.
 */
import {
  isGrpcServiceError,
  QueryNotRegisteredError,
  QueryRejectedError,
  ServiceError,
  WorkflowFailedError,
  WorkflowUpdateFailedError,
  WorkflowUpdateRPCTimeoutOrCancelledError,
} from '@temporalio/client';
import {
  ExternalStorageError,
  NamespaceNotFoundError,
  ValueError,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
} from '@temporalio/common';
import { isPlainObject } from '../../core/collections/kinds.js';
import { messageOf, NotFoundError, TenutoError, UsageError } from '../../util/errors.js';
import { findCause } from '../../util/find-cause.js';
import { ServerError } from '../server/errors.js';

const CHECK_SERVER =
  'Check that it is running (tenuto server status), and check TEMPORAL_ADDRESS or your Temporal profile.';
const CHECK_WORKERS = "Try again. If that fails too, read the workers' logs, and check that all run this Tenuto.";
const CHECK_CREDENTIALS = 'Check TEMPORAL_API_KEY, the TLS settings, and their rights on TEMPORAL_NAMESPACE.';

/** What happened and the fix, by gRPC's status code. */
const BY_STATUS: Record<number, [what: string, fix: string]> = {
  1: ['A request to Temporal was cancelled', 'Try again, and close the client only after its calls have ended.'],
  3: ['Temporal refused a request as invalid', 'Correct the value that it names.'],
  4: ['Temporal, or a worker, did not answer in time', `${CHECK_SERVER} ${CHECK_WORKERS}`],
  5: ['Temporal does not have what was asked for', 'Check the name or id, and TEMPORAL_NAMESPACE.'],
  7: ['Temporal denied a request', CHECK_CREDENTIALS],
  8: ['A request exceeded a limit of Temporal', "Try again later, or ask the server's operator to raise the limit."],
  9: ['Temporal cannot serve a request just now', CHECK_WORKERS],
  12: [
    'Temporal does not support a request',
    'Upgrade the server, and check that TEMPORAL_ADDRESS names its frontend.',
  ],
  14: ['Temporal cannot be reached', CHECK_SERVER],
  16: ['Temporal did not accept the credentials', CHECK_CREDENTIALS],
};
const OTHER_STATUS = ['A request to Temporal failed', "Try again. If that fails too, read the server's log."];

function chainOf(error: unknown): Error[] {
  const chain: Error[] = [];
  for (let link = error; link instanceof Error && !chain.includes(link); link = link.cause) chain.push(link);
  return chain;
}

/** A user's code may have gRPC clients of its own. */
const isSdkError = (error: Error): boolean =>
  [ServiceError, ExternalStorageError, WorkflowUpdateRPCTimeoutOrCancelledError, ValueError].some(
    (kind) => error instanceof kind,
  ) ||
  ((isGrpcServiceError(error) || isClosedChannel(error)) && /@temporalio|retry-until-closed/.test(error.stack ?? ''));

const isClosedChannel = ({ message }: Error): boolean => message === 'Channel has been shut down';

function translate(error: Error): TenutoError | undefined {
  if (error instanceof TenutoError) return error;
  const options = { cause: error };
  const chain = chainOf(error);
  const status = chain.find(isGrpcServiceError);
  const reason = (status?.details ?? messageOf(chain.at(-1)))
    .replace(/\s+/g, ' ')
    .replace(/\.? ?(Resolution note:.*)?$/, '');
  if (error instanceof NamespaceNotFoundError) return noSuchNamespace(error.namespace, error);
  if (error instanceof WorkflowNotFoundError) {
    const fix = 'It has ended or been deleted. List the runs with: tenuto flow-run ls';
    return new NotFoundError(`Temporal has no open workflow "${error.workflowId}" (${reason}). ${fix}`, options);
  }
  if (error instanceof WorkflowExecutionAlreadyStartedError) {
    const fix = 'Another process may have just started it. Wait for it, or choose another id.';
    return new UsageError(`A run with the id "${error.workflowId}" exists already. ${fix}`, options);
  }
  if (error instanceof QueryNotRegisteredError || error instanceof QueryRejectedError) {
    return new ServerError(`A worker could not answer a query (${reason}). ${CHECK_WORKERS}`, options);
  }
  if (error instanceof WorkflowUpdateFailedError || error instanceof WorkflowFailedError) {
    return new ServerError(`A workflow failed to do what was asked (${reason}). ${CHECK_WORKERS}`, options);
  }
  if (!chain.some(isSdkError)) return undefined;
  // The SDK wraps what the blob store throws.
  return findCause(error, TenutoError) ?? translateFailedCall(error, reason, status?.code);
}

function translateFailedCall(cause: Error, reason: string, code: number | undefined): TenutoError {
  if (chainOf(cause).some(isClosedChannel)) {
    return new UsageError('This client has been closed. Call connect() for a new one.', { cause });
  }
  const encoding = /^Unknown encoding: (.*)/.exec(reason)?.[1];
  if (encoding !== undefined) {
    const fix = "Set TENUTO_CODEC to a module that exports your workers' payloadCodecs.";
    return new UsageError(`This data is encoded as "${encoding}", which this process cannot read. ${fix}`, { cause });
  }
  const namespace = /^Namespace (.*) is not found/.exec(reason)?.[1];
  if (namespace !== undefined) return noSuchNamespace(namespace, cause);
  const [what, fix] = BY_STATUS[code ?? 0] ?? OTHER_STATUS;
  return new ServerError(`${what} (${reason}). ${fix}`, { cause });
}

const noSuchNamespace = (namespace: string, cause: Error): ServerError =>
  new ServerError(
    `Temporal has no namespace "${namespace}". Set TEMPORAL_NAMESPACE to one that exists, ` +
      `or create it: temporal operator namespace create --namespace ${namespace}`,
    { cause },
  );

/** Tenuto's error for one of the SDK, which becomes its `cause`. Any other error stays as it is. */
export const explainError = (error: unknown): unknown => (error instanceof Error && translate(error)) || error;

export function throwExplained(error: unknown): never {
  throw explainError(error);
}

async function* explainIteration(items: AsyncIterable<unknown>): AsyncGenerator<unknown> {
  try {
    yield* items;
  } catch (error) {
    throwExplained(error);
  }
}

function explainResult(result: unknown): unknown {
  if (result instanceof Promise) return result.then(explainRunHandle, throwExplained);
  const isIterable = typeof result === 'object' && result !== null && Symbol.asyncIterator in result;
  return isIterable ? explainIteration(result as AsyncIterable<unknown>) : explainRunHandle(result);
}

const explainRunHandle = (value: unknown): unknown =>
  isPlainObject(value) && typeof value.fetchState === 'function' ? withExplainedErrors(value) : value;

/** A client whose methods throw explained errors, as do its nested clients and the run handles that it gives. */
export function withExplainedErrors<T extends object>(client: T): T {
  const members = Object.entries(client).map(([name, member]: [string, unknown]) => {
    if (typeof member !== 'function') return [name, isPlainObject(member) ? withExplainedErrors(member) : member];
    return [name, (...args: unknown[]) => explainResult(member.apply(client, args))];
  });
  return Object.fromEntries(members) as T;
}
