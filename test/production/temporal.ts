import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Connection } from '@temporalio/client';
import { stringify } from 'yaml';
import { eventually, PATIENT, startProcess, tempDir } from '../support/index.js';
import { closedPort } from '../support/loopback.js';
import { STRICT_SETTINGS } from '../support/strict-server.js';
import { findServerBuild, type ServerBuild } from './build-server.js';
import { POSTGRES_USER, startPostgres } from './postgres.js';

const DATABASES = ['temporal', 'visibility'];
const SERVICES = ['frontend', 'matching', 'history', 'worker'];
/** The schema keeps membership ports in a SMALLINT, so the system's choice of a free port is often too high. */
const FIRST_MEMBERSHIP_PORT = 16_933;

function createSchemas({ sql, schemas }: ServerBuild, port: number): void {
  for (const name of DATABASES) {
    const connection = ['--ep', '127.0.0.1', '-p', String(port), '-u', POSTGRES_USER, '--pl', 'postgres12'];
    const run = (...args: string[]) => execFileSync(sql, [...connection, '--db', name, ...args], { stdio: 'pipe' });
    run('create');
    run('setup-schema', '-v', '0.0');
    run('update-schema', '-d', join(schemas, name, 'versioned'));
  }
}

async function choosePorts(): Promise<Record<string, { rpc: { grpcPort: number } }>> {
  const services = {};
  let membershipPort = FIRST_MEMBERSHIP_PORT - 1;
  for (const name of SERVICES) {
    membershipPort = await closedPort(membershipPort + 1);
    services[name] = { rpc: { grpcPort: await closedPort(), membershipPort, bindOnLocalHost: true } };
  }
  return services;
}

/** Starts Temporal's real server on a new PostgreSQL, with Temporal Cloud's limit on a memo and no tuning. */
export async function startProductionServer(): Promise<{ address: string; metricsUrl: string }> {
  const build = findServerBuild();
  const postgresPort = await startPostgres();
  createSchemas(build, postgresPort);

  const services = await choosePorts();
  const address = `127.0.0.1:${services.frontend!.rpc.grpcPort}`;
  const metricsAddress = `127.0.0.1:${await closedPort()}`;
  const folder = tempDir();
  const [configFile, settingsFile] = [join(folder, 'config.yaml'), join(folder, 'settings.yaml')];
  const datastore = (databaseName: string) => ({
    sql: {
      pluginName: 'postgres12',
      databaseName,
      connectAddr: `127.0.0.1:${postgresPort}`,
      connectProtocol: 'tcp',
      user: POSTGRES_USER,
      maxConns: 10,
      maxIdleConns: 10,
    },
  });
  const config = {
    log: { stdout: true, level: 'error' },
    persistence: {
      defaultStore: 'temporal',
      visibilityStore: 'visibility',
      numHistoryShards: 4,
      datastores: Object.fromEntries(DATABASES.map((name) => [name, datastore(name)])),
    },
    global: {
      membership: { broadcastAddress: '127.0.0.1' },
      metrics: { prometheus: { timerType: 'histogram', listenAddress: metricsAddress } },
    },
    services,
    clusterMetadata: {
      failoverVersionIncrement: 10,
      masterClusterName: 'active',
      currentClusterName: 'active',
      clusterInformation: { active: { enabled: true, initialFailoverVersion: 1, rpcAddress: address } },
    },
    dynamicConfigClient: { filepath: settingsFile, pollInterval: '60s' },
  };
  const settings = Object.entries(STRICT_SETTINGS).map(([key, value]) => [key, [{ value }]]);
  writeFileSync(configFile, stringify(config));
  writeFileSync(settingsFile, stringify(Object.fromEntries(settings)));

  const server = startProcess(build.server, ['--config-file', configFile, '--allow-no-auth', 'start'], {
    cwd: folder,
    env: { TEMPORAL_VERSION_CHECK_DISABLED: '1' },
  });
  const connection = await eventually(() => Connection.connect({ address }), PATIENT).catch((cause: unknown) => {
    throw new Error(`Temporal did not start:\n${server.stdout}\n${server.stderr}`, { cause });
  });
  await connection.close();
  return { address, metricsUrl: `http://${metricsAddress}/metrics` };
}
