import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../util/errors.js';
import { type Environment, setting } from '../settings.js';
import { CLI_FILE, CLI_VERSION, OFFICIAL_RELEASES } from './release.js';
import { execProgram } from '../exec-program.js';

const CHECKSUMS_TIMEOUT_MS = 15_000;
const ARCHIVE_TIMEOUT_MS = 600_000;

export function archiveName(): string {
  const system = process.platform === 'win32' ? 'windows' : process.platform;
  return `temporal_cli_${CLI_VERSION}_${system}_${process.arch === 'x64' ? 'amd64' : process.arch}.tar.gz`;
}

/** Fetches Temporal's own release into `folder`, checked against the release's checksums, and gives the binary. */
export async function downloadOfficial(folder: string, env: Environment): Promise<string> {
  const releases = (setting('TENUTO_TEMPORAL_MIRROR', env) ?? OFFICIAL_RELEASES).replace(/\/+$/, '');
  const base = `${releases}/v${CLI_VERSION}`;
  const name = archiveName();

  const checksums = (await download(`${base}/checksums.txt`, CHECKSUMS_TIMEOUT_MS)).toString().split('\n');
  const expected = checksums.map((line) => line.trim().split(/\s+/)).find(([, file]) => file === name)?.[0];
  if (!expected) throw new Error(`the release has no ${name}`);

  const archive = await download(`${base}/${name}`, ARCHIVE_TIMEOUT_MS);
  const actual = createHash('sha256').update(archive).digest('hex');
  if (actual !== expected) throw new Error(`${name} has the SHA-256 ${actual}, but the release says ${expected}`);

  await writeFile(join(folder, name), archive);
  await execProgram('tar', ['-xzf', join(folder, name), '-C', folder, CLI_FILE], { env });
  return join(folder, CLI_FILE);
}

async function download(url: string, timeoutMs: number): Promise<Buffer> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(timeoutMs) });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  } catch (error) {
    const reason = messageOf((error as Error).cause ?? error);
    throw new Error(`${url}: ${reason}`.replaceAll(/\/\/[^/@\s]*@/g, '//'));
  }
}
