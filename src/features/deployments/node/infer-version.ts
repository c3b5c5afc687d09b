import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { execProgram } from '../../../platform/exec-program.js';
import type { VersionType } from '../spec.js';
import { UsageError } from '../../../util/errors.js';

const HOSTS: [RegExp, VersionType][] = [
  [/github\.com[:/]/, 'vcs:github'],
  [/gitlab\.com[:/]/, 'vcs:gitlab'],
  [/bitbucket\.org[:/]/, 'vcs:bitbucket'],
  [/(dev\.azure|visualstudio)\.com[:/]/, 'vcs:azuredevops'],
];

async function git(directory: string, ...args: string[]): Promise<string | undefined> {
  try {
    return (await execProgram('git', args, { directory })).stdout;
  } catch {
    return undefined;
  }
}

/** The commit that holds `file`, else the flow's own version, else a hash of the file. */
export async function inferVersion(
  file: string,
  flowVersion: string | undefined,
  wanted?: VersionType | null,
): Promise<{ version: string; versionType: VersionType }> {
  if (wanted !== 'prefect:simple') {
    const folder = dirname(file);
    const [commit, remote = '', ignored] = await Promise.all([
      git(folder, 'rev-parse', '--verify', 'HEAD'),
      git(folder, 'config', '--get', 'remote.origin.url'),
      // A commit says nothing about a file that its repository ignores.
      git(folder, 'check-ignore', '--', basename(file)),
    ]);
    const versionType = wanted ?? HOSTS.find(([host]) => host.test(remote))?.[1] ?? 'vcs:git';
    if (commit && !ignored) return { version: commit.slice(0, 8), versionType };
    if (wanted) throw new UsageError(`The version type ${wanted} needs a git commit, and ${file} is in none.`);
  }
  const version =
    flowVersion ??
    createHash('sha256')
      .update(await readFile(file))
      .digest('hex')
      .slice(0, 12);
  return { version, versionType: 'prefect:simple' };
}
