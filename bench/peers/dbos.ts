import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { installedPeers, nodeCommand, type Peer, type Skipped } from '../harness/peer.js';
import { freePort, LOOPBACK, startService } from '../harness/service.js';

const DEBIAN = '/usr/lib/postgresql';

function findPostgres(): string | undefined {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = [...versions.map((version) => join(DEBIAN, version, 'bin')), ...process.env.PATH!.split(delimiter)];
  return folders.find((folder) => existsSync(join(folder, 'initdb')));
}

/** PostgreSQL does not run as root. */
function databaseUser(): { uid: number; gid: number } | undefined {
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'postgres']));
  return process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
}

export async function startDbos(): Promise<Peer | Skipped> {
  const sdk = join(installedPeers, 'dbos/node_modules/@dbos-inc/dbos-sdk');
  const bin = findPostgres();
  if (!existsSync(sdk)) return { skipped: 'it is not installed. Run: bench/install-peers.sh dbos' };
  if (!bin) return { skipped: 'PostgreSQL is not installed. On Debian: apt-get install postgresql' };

  const data = mkdtempSync(join(tmpdir(), 'tenuto-bench-postgres-'));
  const user = databaseUser();
  if (user) chownSync(data, user.uid, user.gid);
  const options = { ...user, cwd: data };
  execFileSync(
    join(bin, 'initdb'),
    ['-D', data, '-U', 'bench', '--auth', 'trust', '--locale', 'C', '-E', 'UTF8'],
    options,
  );
  const port = String(await freePort());
  const server = await startService(
    { program: join(bin, 'postgres'), args: ['-D', data, '-h', LOOPBACK, '-p', port, '-k', ''] },
    (output) => output.includes('ready to accept connections'),
    options,
  );
  const env = { BENCH_DBOS: sdk, BENCH_DATABASE: `postgresql://bench@${LOOPBACK}:${port}/bench` };
  return {
    name: 'DBOS',
    works: [
      'row',
      'localRow',
      'subflows',
      'map',
      'promiseAll',
      'submits',
      'pipeline',
      'waitingMap',
      'emptyFlows',
      'flowsAtOnce',
    ],
    warm: nodeCommand('dbos/main.js', env, { withTsx: true }),
    script: nodeCommand('dbos/script.js', env),
    stop: () => server.stop().finally(() => rmSync(data, { recursive: true })),
  };
}
