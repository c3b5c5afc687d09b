import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Environment, setting } from '../settings.js';
import { ChecksumError } from './errors.js';
import { ARCHIVE_SHA256, CLI_FILE, CLI_VERSION, OFFICIAL_RELEASES } from './release.js';
import { execProgram } from '../exec-program.js';

export function releasePlatform(): string {
  const system = process.platform === 'win32' ? 'windows' : process.platform;
  return `${system}_${process.arch === 'x64' ? 'amd64' : process.arch}`;
}

export const archiveName = (): string => `temporal_cli_${CLI_VERSION}_${releasePlatform()}.tar.gz`;

/** Fetches Temporal's own release into `folder`, checked against its pinned hash, and gives the binary. */
export async function downloadOfficial(folder: string, env: Environment): Promise<string> {
  const releases = (setting('TENUTO_TEMPORAL_MIRROR', env) ?? OFFICIAL_RELEASES).replace(/\/+$/, '');
  const name = archiveName();
  const expected = ARCHIVE_SHA256[releasePlatform()];
  if (!expected) throw new Error(`the release has no ${name}`);

  const { download } = await import('./download.js');
  const archive = await download(`${releases}/v${CLI_VERSION}/${name}`, env);
  const actual = createHash('sha256').update(archive).digest('hex');
  if (actual !== expected) throw new ChecksumError(`${name} has the SHA-256 ${actual}, and should have ${expected}.`);

  await writeFile(join(folder, name), archive);
  await execProgram('tar', ['-xzf', join(folder, name), '-C', folder, CLI_FILE], { env });
  return join(folder, CLI_FILE);
}
