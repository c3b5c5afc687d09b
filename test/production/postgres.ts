import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterFile, startProcess, tempDir } from '../support/index.js';
import { closedPort } from '../support/loopback.js';

export const POSTGRES_USER = 'temporal';
const DEBIAN_FOLDER = '/usr/lib/postgresql';
const NOBODY = { uid: 65_534, gid: 65_534 };

function findPrograms(): string {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).sort().reverse() : [];
  const folders = [...process.env.PATH!.split(delimiter), ...versions.map((each) => join(DEBIAN_FOLDER, each, 'bin'))];
  const found = folders.find((folder) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))));
  if (found) return found;
  throw new Error("PostgreSQL's `initdb` and `postgres` were not found. Install PostgreSQL, or put them on the PATH.");
}

/** Starts an empty PostgreSQL with its stock settings on loopback, and gives its port. */
export async function startPostgres(): Promise<number> {
  const programs = findPrograms();
  const data = tempDir();
  // PostgreSQL refuses to run as root.
  const user = process.getuid?.() === 0 ? NOBODY : undefined;
  if (user) chownSync(data, user.uid, user.gid);
  const initArguments = ['-D', data, '-U', POSTGRES_USER, '--auth=trust', '--encoding=UTF8', '--no-locale'];
  execFileSync(join(programs, 'initdb'), initArguments, { ...user, cwd: data, stdio: 'pipe' });
  const port = await closedPort();
  const args = ['-D', data, '-h', '127.0.0.1', '-p', String(port), '-k', ''];
  const postgres = startProcess(join(programs, 'postgres'), args, { user, cwd: data });
  // SIGKILL would leave its children and shared memory behind.
  afterFile(() => postgres.kill('SIGINT'));
  await postgres.waitFor('ready to accept connections');
  return port;
}
