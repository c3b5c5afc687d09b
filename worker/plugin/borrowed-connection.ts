import type { ConnectionLike } from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';
import { mendRequests } from '../../src/platform/connection/mend-text.js';

const LONG_POLLS = ['pollActivityTaskQueue', 'getWorkflowExecutionHistory'] as const;
/** The server answers a long poll shortly before its deadline, and its caller then polls again. */
const POLL_MS = 8000;

type Call = (request: unknown) => Promise<unknown>;

/**
 * A native call ignores abort signals, and keeps the process alive until it is answered. So a poll that may be aborted
 * is kept short, and its promise rejects as soon as it is aborted.
 */
function abortable(connection: NativeConnection, method: (typeof LONG_POLLS)[number]): Call {
  const call = (connection.workflowService[method] as Call).bind(connection.workflowService);
  return (request) => {
    const signal = connection.callContextStorage.getStore()?.abortSignal;
    if (!signal) return call(request);
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const abort = (): void => reject(signal.reason);
      signal.addEventListener('abort', abort);
      void connection
        .withDeadline(Date.now() + POLL_MS, () => call(request))
        .then(resolve, reject)
        .finally(() => signal.removeEventListener('abort', abort));
    });
  };
}

/** The user's connection for Tenuto's own use. It cannot be closed, and its plugins are not applied again. */
export function borrow(connection: NativeConnection): NativeConnection & ConnectionLike {
  const polls = LONG_POLLS.map((method) => [method, { value: abortable(connection, method) }] as const);
  const borrowed = Object.create(connection, {
    workflowService: { value: Object.create(connection.workflowService, Object.fromEntries(polls)) },
    plugins: { value: [] },
    close: { value: async () => undefined },
  }) as NativeConnection;
  mendRequests(borrowed);
  return borrowed;
}
