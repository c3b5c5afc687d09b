import { Connection, type ConnectionOptions } from '@temporalio/client';
import type { TemporalTarget } from '../backend.js';
import { messageOf } from '../../util/errors.js';
import { ServerError } from '../server/errors.js';
import { retryUntilClosed } from './retry-until-closed.js';
import { mendRequests } from './mend-text.js';

const CONNECT_TIMEOUT_MS = 4_000;
const DIAGNOSIS_TIMEOUT_MS = 2_000;

/** A page of a history may be far over gRPC's 4 MB. The SDK means to allow this much, but misspells the option. */
const LARGE_ANSWERS = { 'grpc.max_receive_message_length': 128 * 1024 * 1024 };

/** A restarted server is back within a second, and on loopback no proxy applies. */
const EMBEDDED_CHANNEL = {
  ...LARGE_ANSWERS,
  'grpc.initial_reconnect_backoff_ms': 100,
  'grpc.max_reconnect_backoff_ms': 1_000,
  'grpc.enable_http_proxy': 0,
};

/** gRPC would wait up to two minutes before it tried again, while the worker's own connection brought it tasks. */
const REMOTE_CHANNEL = { ...LARGE_ANSWERS, 'grpc.max_reconnect_backoff_ms': 2_000 };

export async function openConnection(target: TemporalTarget): Promise<Connection> {
  const connection = await connect(target);
  mendRequests(connection);
  return connection;
}

async function connect(target: TemporalTarget): Promise<Connection> {
  const { address, tls, apiKey, metadata } = target;
  if (address === '') {
    throw new ServerError(
      "A thread cannot reach Temporal without the worker's connection settings. " +
        'Give the plugin to NativeConnection.connect({ plugins }).',
    );
  }
  const interceptors = [retryUntilClosed];
  // The supervisor has just confirmed that the embedded server is up.
  if (target.embedded) return Connection.lazy({ address, interceptors, channelArgs: EMBEDDED_CHANNEL });
  const options = {
    address,
    tls,
    apiKey,
    metadata: { ...metadata },
    interceptors,
    connectTimeout: CONNECT_TIMEOUT_MS,
    channelArgs: REMOTE_CHANNEL,
  };
  let connection: Connection | undefined;
  try {
    connection = Connection.lazy(options);
    await connection.ensureConnected();
    return connection;
  } catch (error) {
    await connection?.close();
    const fault = connection ? await diagnose(options) : error;
    // A busy machine, or a server that was just starting, only made the first try late.
    if (fault === undefined) return Connection.lazy(options);
    throw unreachable(target, fault);
  }
}

/** The SDK retries until its deadline and reports only that. One bare call shows the cause, such as a wrong key. */
async function diagnose(options: ConnectionOptions): Promise<unknown> {
  const probe = Connection.lazy({ ...options, interceptors: [] });
  try {
    await probe.withDeadline(Date.now() + DIAGNOSIS_TIMEOUT_MS, () => probe.workflowService.getSystemInfo({}));
    return undefined;
  } catch (error) {
    return error;
  } finally {
    await probe.close();
  }
}

export function unreachable({ address, tls, embedded }: TemporalTarget, error: unknown): ServerError {
  const reason = messageOf((error as Error).cause ?? error)
    .replace(/\s+/g, ' ')
    .replace(/\.? ?Resolution note:.*/, '');
  const fix = embedded
    ? 'Start it with: tenuto server start'
    : 'Check that it is running, and check TEMPORAL_ADDRESS (host:port) or your Temporal profile, with its TLS and ' +
      'API key settings. Unset them to use the embedded server.';
  return new ServerError(`Cannot reach Temporal at ${address}${tls ? ' over TLS' : ''} (${reason}). ${fix}`);
}
