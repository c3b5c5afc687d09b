import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { HEALTH_CHECKS, type HealthOptions } from '../../src/core/health-options.js';
import { withEmptyContext } from '../../src/platform/async-context.js';
import type { Backend } from '../../src/platform/backend.js';
import { setting } from '../../src/platform/settings.js';
import { UsageError } from '../../src/util/errors.js';
import type { HealthServer } from './health-server.js';
import { isPolling } from './polling-workers.js';

/** By address. The workers of one process share a port, since they share its settings. */
const servers = new Map<string, Promise<HealthServer>>();

function portSetting(): number | undefined {
  const text = setting('TENUTO_HEALTH_PORT');
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && HEALTH_CHECKS.healthPort.accepts(Number(text))) return Number(text);
  throw new UsageError(`TENUTO_HEALTH_PORT is "${text}". Set it to ${HEALTH_CHECKS.healthPort.expected}, or unset it.`);
}

async function startServer(backend: Backend, port: number, host: string): Promise<HealthServer> {
  const server = new (await import('./health-server.js')).HealthServer(backend);
  await server.listen(port, host);
  return server;
}

/** Opens a worker's health port, if it is to have one, and gives a function that closes it. */
export async function openHealthPort(
  backend: Backend,
  { healthPort = portSetting(), healthHost }: HealthOptions,
  isServing: () => boolean,
): Promise<() => Promise<void>> {
  if (healthPort === undefined) {
    if (healthHost === undefined) return async () => undefined;
    throw new UsageError('A health host needs a port. Give --health-port, healthPort or TENUTO_HEALTH_PORT.');
  }
  const host = healthHost ?? setting('TENUTO_HEALTH_HOST') ?? '127.0.0.1';
  const address = `${host}:${healthPort}`;
  const starting = servers.get(address) ?? withEmptyContext(() => startServer(backend, healthPort, host));
  servers.set(address, starting);
  const server = await starting.catch((error: unknown) => {
    servers.delete(address);
    throw error;
  });
  const isReady = (): boolean => isServing() && isPolling(SYSTEM_TASK_QUEUE);
  server.workers.add(isReady);
  return async () => {
    if (!server.workers.delete(isReady) || server.workers.size > 0) return;
    servers.delete(address);
    await server.close();
  };
}
