import { existsSync, rmSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { SEARCH_ATTRIBUTES } from '../../core/runs/search-attributes.js';
import { LOOPBACK, RETENTION_DAYS, serverFiles } from './protocol.js';
import { execProgram } from '../exec-program.js';
import { NAMESPACE_REFRESH_MS } from './server-arguments.js';

const SET_UP = JSON.stringify({ version: 1, retentionDays: RETENTION_DAYS, searchAttributes: SEARCH_ATTRIBUTES });

/** Call it before the server starts, which makes a database if there is none. */
export function forgetSetUpIfNew(home: string): void {
  const { database, setUp } = serverFiles(home);
  if (!existsSync(database)) rmSync(setUp, { force: true });
}

/** Sets the retention, and lets every part of the server learn of the search attributes. Once for each database. */
export async function setUpDatabase(home: string, binary: string, port: number): Promise<void> {
  const { setUp } = serverFiles(home);
  if ((await readFile(setUp, 'utf8').catch(() => undefined)) === SET_UP) return;
  const where = ['--address', `${LOOPBACK}:${port}`, '--namespace', 'default'];
  const retention = ['--retention', `${RETENTION_DAYS * 24}h`];
  await Promise.all([
    execProgram(binary, ['operator', 'namespace', 'update', ...where, ...retention], {}),
    delay(2 * NAMESPACE_REFRESH_MS),
  ]);
  await writeFile(setUp, SET_UP);
}
