import { join } from 'node:path';
import { SEARCH_ATTRIBUTES } from '../../src/core/runs/search-attributes.js';
import { findBinary } from '../../src/platform/server/find-binary.js';
import { ATTRIBUTE_TYPES, NO_NEWS_FLAG } from '../../src/platform/server/server-arguments.js';
import { closedPort } from './loopback.js';
import { tempDir } from './paths.js';
import { startProcess } from './processes.js';
import { isProduction } from './production.js';
import { newNamespace } from './servers.js';

/** The limits of Temporal Cloud and of a stock cluster on PostgreSQL. Timers and queues stay untuned. */
export const STRICT_SETTINGS = {
  'limit.memoSize.error': 40_960,
  'limit.maxIDLength': 255,
  'frontend.namespaceRPS.visibility': 10,
  'system.forceSearchAttributesCacheRefreshOnRead': false,
  // No limit: tests delete a run in place of the end of its retention, which would otherwise take half a minute.
  'history.transferProcessorEnsureCloseBeforeDelete': false,
};

export interface StrictServerOptions {
  /** Further dynamic settings, such as a lower limit that a test can reach quickly. */
  settings?: Record<string, unknown>;
  /** Without them at the start, the server takes up to a minute to learn of Tenuto's. */
  searchAttributes?: boolean;
}

export interface StrictServer {
  /** Points a process at this server, with a home and blob store of its own. */
  env: { TEMPORAL_ADDRESS: string; TEMPORAL_NAMESPACE: string; TENUTO_HOME: string; TENUTO_STORAGE: string };
  /** Prometheus text. Its `action` counts about what Temporal Cloud bills. */
  metricsUrl: string;
}

async function namespaceInProduction(home: string): Promise<StrictServer> {
  const namespace = await newNamespace();
  const { TEMPORAL_ADDRESS = '', TENUTO_STORAGE = '', PRODUCTION_METRICS_URL = '' } = process.env;
  return {
    env: { TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE: namespace, TENUTO_HOME: home, TENUTO_STORAGE },
    metricsUrl: PRODUCTION_METRICS_URL,
  };
}

/**
 * Starts an untuned development server with a production server's limits. It is stopped after the test file.
 * Under `npm run test:production`, a test that asks for nothing more gets a namespace of the real server instead.
 */
export async function startStrictServer(options: StrictServerOptions = {}): Promise<StrictServer> {
  const { settings, searchAttributes = true } = options;
  const home = join(tempDir(), 'home');
  if (isProduction() && !settings && searchAttributes) return namespaceInProduction(home);
  const port = await closedPort();
  const metricsPort = await closedPort();
  const attributes = searchAttributes ? Object.entries(SEARCH_ATTRIBUTES) : [];
  const args = [
    ['server', 'start-dev', '--headless', NO_NEWS_FLAG],
    ['--ip', '127.0.0.1', '--port', String(port), '--metrics-port', String(metricsPort)],
    ...Object.entries({ ...STRICT_SETTINGS, ...settings }).map(([key, value]) => [
      '--dynamic-config-value',
      `${key}=${JSON.stringify(value)}`,
    ]),
    ...attributes.map(([name, type]) => ['--search-attribute', `${name}=${ATTRIBUTE_TYPES[type]}`]),
  ].flat();
  const server = startProcess(await findBinary(process.env), args, { env: { TEMPORAL_VERSION_CHECK_DISABLED: '1' } });
  await server.waitFor(/^(Temporal )?Server: /);
  return {
    env: {
      TEMPORAL_ADDRESS: `127.0.0.1:${port}`,
      TEMPORAL_NAMESPACE: 'default',
      TENUTO_HOME: home,
      TENUTO_STORAGE: '',
    },
    metricsUrl: `http://127.0.0.1:${metricsPort}/metrics`,
  };
}

/** Points this test file and its child processes at a strict server. Call it before anything connects. */
export async function useStrictServer(options?: StrictServerOptions): Promise<StrictServer> {
  const server = await startStrictServer(options);
  Object.assign(process.env, server.env);
  return server;
}
