import { existsSync } from 'node:fs';
import { join } from 'node:path';

const BY_LOCK_FILE: [lockFile: string, command: string[]][] = [
  ['package-lock.json', ['npm', 'ci']],
  ['npm-shrinkwrap.json', ['npm', 'ci']],
  ['pnpm-lock.yaml', ['pnpm', 'install', '--frozen-lockfile']],
  ['yarn.lock', ['yarn', 'install', '--frozen-lockfile']],
];

/** The command that installs a folder's dependencies as its lock file has them. */
export function installCommand(directory: string): string[] {
  return BY_LOCK_FILE.find(([lockFile]) => existsSync(join(directory, lockFile)))?.[1] ?? ['npm', 'install'];
}
