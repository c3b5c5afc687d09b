/* The build context of a user's own Dockerfile. Only a copy keeps a file out under every builder. */
import { constants } from 'node:fs';
import { chmod, copyFile, mkdir, readdir, readFile, readlink, realpath, stat, symlink } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import ignore from 'ignore';
import { readIgnoreLines } from '../project-files.js';
import type { ExecOptions } from '../run-program.js';
import { SecretFiles } from '../secret-files.js';

interface Entry {
  path: string;
  kind: 'folder' | 'file' | 'link';
}

/** Packages hold sample keys and certificates that they need, and git names files after branches. */
const NOT_THE_USERS = /(^|\/)(node_modules|\.git)\//;

async function readDockerignore(root: string, dockerfile: string): Promise<string[]> {
  const text = await readFile(`${dockerfile}.dockerignore`, 'utf8')
    .catch(() => readFile(join(root, '.dockerignore'), 'utf8'))
    .catch(() => '');
  const lines = text.split('\n').filter((line) => !line.startsWith('#'));
  return lines.map((line) => line.trim()).filter((line) => line !== '');
}

/** Unlike git's, Docker's patterns all start at the root, and an exception reaches into an ignored folder. */
function dockerIgnores(lines: string[]): (path: string) => boolean {
  const rules = lines.map((line) => {
    const isException = line.startsWith('!');
    const pattern = posix.join('/', line.slice(isException ? 1 : 0).trim()).replace(/\/$/, '');
    return { isException, matcher: ignore({ ignorecase: false, allowRelativePaths: true }).add(pattern) };
  });
  return (path) => rules.findLast(({ matcher }) => matcher.ignores(path))?.isException === false;
}

/** What Docker would take, less the secret files, which it notes in `secrets`. */
async function listContext(root: string, lines: string[], secrets: SecretFiles): Promise<Entry[]> {
  const isIgnored = dockerIgnores(lines);
  const hasExceptions = lines.some((line) => line.startsWith('!'));
  const entries: Entry[] = [];

  async function walk(prefix: string): Promise<void> {
    const children = await readdir(join(root, prefix), { withFileTypes: true });
    for (const child of children.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = prefix + child.name;
      if (isIgnored(path)) {
        // Docker too passes over an ignored folder that it may not read.
        if (child.isDirectory() && hasExceptions) await walk(`${path}/`).catch(() => undefined);
      } else if (secrets.isInHome(path)) secrets.leftOut.push(child.isDirectory() ? `${path}/` : path);
      else if (child.isDirectory()) {
        entries.push({ path, kind: 'folder' });
        await walk(`${path}/`);
      } else if (!NOT_THE_USERS.test(path) && secrets.isSecret(path)) secrets.leftOut.push(path);
      else if (child.isSymbolicLink()) entries.push({ path, kind: 'link' });
      else if (child.isFile()) entries.push({ path, kind: 'file' });
    }
  }

  await walk('');
  return entries;
}

async function copyEntries(entries: Entry[], root: string, copy: string): Promise<void> {
  await mkdir(copy);
  for (const { path, kind } of entries) {
    const [from, to] = [join(root, path), join(copy, path)];
    await mkdir(kind === 'folder' ? to : dirname(to), { recursive: true });
    if (kind === 'file') await copyFile(from, to, constants.COPYFILE_FICLONE);
    else if (kind === 'link') await symlink(await readlink(from), to);
    // The owner must be able to fill the folder, and to remove it.
    else await chmod(to, (await stat(from)).mode | 0o700);
  }
}

/** The project's folder if Docker would take no secret file from it, and otherwise a copy at `copy` that has none. */
export async function ownContext(project: ExecOptions, dockerfile: string, copy: string): Promise<string> {
  const root = await realpath(project.directory);
  const lines = await readDockerignore(root, dockerfile);
  const secrets = await SecretFiles.of(root, project, [...lines, ...(await readIgnoreLines(root))]);
  const entries = await listContext(root, lines, secrets);
  if (secrets.leftOut.length === 0) return project.directory;
  secrets.report(project, ' The build uses a copy of the folder. To spare that, list them in .dockerignore.');
  await copyEntries(entries, root, copy);
  return copy;
}
