import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { inPeers, installedPeers, type Peer, type Skipped } from '../harness/peer.js';
import { freePort, LOOPBACK, startService } from '../harness/service.js';

const SETTINGS = {
  DO_NOT_TRACK: '1',
  PREFECT_SERVER_ANALYTICS_ENABLED: 'false',
  PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: 'false',
  PREFECT_SERVER_UI_ENABLED: 'false',
  PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS: '180',
  PREFECT_LOGGING_LEVEL: 'WARNING',
  PREFECT_SERVER_TASKS_TAG_CONCURRENCY_SLOT_WAIT_SECONDS: '0.5',
  PREFECT_RUNNER_POLL_FREQUENCY: '1',
  PYTHONUNBUFFERED: '1',
};

/** Longer than the five seconds for which the server holds back a batch of states or events. */
const IDLE_SECONDS = 6;
const IDLE_CORE_SHARE = 0.15;

function cpuSeconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** The server records states long after a flow has returned, which would slow whoever is measured next. */
async function untilIdle(pid: number): Promise<void> {
  const used = [cpuSeconds(pid)];
  do {
    await delay(1000);
    used.unshift(cpuSeconds(pid));
  } while (used.length <= IDLE_SECONDS || used[0]! - used[IDLE_SECONDS]! > IDLE_SECONDS * IDLE_CORE_SHARE);
}

export async function startPrefect(folder: string): Promise<Peer | Skipped> {
  const python = join(installedPeers, 'prefect/bin/python');
  const program = join(installedPeers, 'prefect/bin/prefect');
  if (!existsSync(program)) return { skipped: 'it is not installed. Run: bench/install-peers.sh prefect' };
  if (process.platform !== 'linux') return { skipped: 'telling when its server is idle needs Linux.' };

  const port = String(await freePort());
  const api = `http://${LOOPBACK}:${port}/api`;
  const env = { ...SETTINGS, PREFECT_HOME: join(folder, 'prefect'), PREFECT_API_URL: api };
  const coldEnv = { PREFECT_HOME: join(folder, 'prefect-cold'), PREFECT_SERVER_EPHEMERAL_ENABLED: 'true' };
  const server = await startService(
    { program, args: ['server', 'start', '--host', LOOPBACK, '--port', port], env },
    () =>
      fetch(`${api}/ready`).then(
        ({ ok }) => ok,
        () => false,
      ),
  );
  const command = (file: string) => ({ program: python, args: [inPeers(`prefect/${file}`)], env });
  return {
    name: 'Prefect',
    // Not `flowsAtOnce`: its server on SQLite answers 503 even to four at a time, and the flows crash.
    works: [
      'row',
      'localRow',
      'subflows',
      'map',
      'submits',
      'chainedMaps',
      'pipeline',
      'waitingMap',
      'emptyFlows',
      'limited',
      'event',
    ],
    warm: command('main.py'),
    script: command('script.py'),
    coldScript: { ...command('script.py'), env: { ...SETTINGS, ...coldEnv, PREFECT_API_URL: undefined } },
    settle: () => untilIdle(server.pid),
    stop: server.stop,
  };
}
