import { existsSync, readdirSync, rmSync } from 'node:fs';
import { mkdir, mkdtemp, rm, symlink } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { ensureHome, projectRoot } from '../../src/platform/settings.js';
import { processWide } from '../../src/util/process-wide.js';

interface CodeFolder {
  /** Empty. */
  path: string;
  remove(): Promise<void>;
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** This process's own folder, deleted when it ends. Those of killed processes are deleted now. */
async function openRoot(): Promise<string> {
  const host = join(ensureHome(), 'checkouts', encodeURIComponent(hostname()));
  await mkdir(host, { recursive: true });
  for (const pid of readdirSync(host).filter((name) => /^\d+$/.test(name) && !isAlive(Number(name)))) {
    await rm(join(host, pid), { recursive: true, force: true }).catch(() => undefined);
  }
  const root = join(host, String(process.pid));
  await rm(root, { recursive: true, force: true });
  await mkdir(root);
  process.once('exit', () => rmSync(root, { recursive: true, force: true }));
  // Fetched code that installs no packages gets those of this project, and then those that Tenuto has.
  await symlink(
    dirname(dirname(createRequire(import.meta.url).resolve('zod/package.json'))),
    join(root, 'node_modules'),
    'junction',
  );
  return root;
}

/** A place for one copy of fetched code. */
export async function makeCodeFolder(): Promise<CodeFolder> {
  const folder = await mkdtemp(join(await processWide('codeFolders', openRoot), 'code-'));
  const packages = join(projectRoot(), 'node_modules');
  if (existsSync(packages)) await symlink(packages, join(folder, 'node_modules'), 'junction');
  const path = join(folder, 'work');
  await mkdir(path);
  return { path, remove: () => rm(folder, { recursive: true, force: true }).catch(() => undefined) };
}
