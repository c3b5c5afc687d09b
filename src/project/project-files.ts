import { existsSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import ignore from 'ignore';
import { tenutoHome } from '../platform/settings.js';
import { logLine, StepError, type ExecOptions } from './run-program.js';
import { readText } from './yaml/read-text.js';

export const IGNORE_FILES = ['.tenutoignore', '.prefectignore'];
const NEVER_SENT = ['.git', '.tenuto', 'node_modules'];

async function readPatterns(directory: string, ignoreFile: string | undefined): Promise<string> {
  const isUsual = ignoreFile === undefined || IGNORE_FILES.includes(ignoreFile);
  const name = isUsual
    ? [ignoreFile ?? [], IGNORE_FILES].flat().find((f) => existsSync(join(directory, f)))
    : ignoreFile;
  if (name === undefined) return '';
  if (!existsSync(resolve(directory, name))) throw new StepError(`There is no ignore file ${name}. Correct its path.`);
  return (await readText(resolve(directory, name), name)).replace(/^[ \t]+|(?<!\\)[ \t]+$/gm, '');
}

/** The files to ship, as sorted `/`-separated paths. Tenuto's home, which holds the key to the blocks, never is one. */
export async function projectFiles(execOptions: ExecOptions, ignoreFile?: string): Promise<string[]> {
  const root = await realpath(execOptions.directory);
  const home = await realpath(tenutoHome(execOptions.env)).catch(() => undefined);
  const patterns = ignore({ allowRelativePaths: true }).add(await readPatterns(root, ignoreFile));
  const files: string[] = [];

  async function walk(prefix: string, above: readonly string[]): Promise<void> {
    for (const name of (await readdir(join(root, prefix))).sort()) {
      const path = prefix + name;
      const target = await realpath(join(root, path)).catch(() => undefined);
      const info = target === undefined ? undefined : await stat(target);
      if (NEVER_SENT.includes(name) || patterns.ignores(info?.isDirectory() ? `${path}/` : path)) continue;
      if (home !== undefined && `${target}${sep}`.startsWith(home + sep)) continue;
      if (!target?.startsWith(root + sep) || above.includes(target)) {
        logLine(
          `Leaving out ${path}: it is a link that leads out of the project, in a circle or nowhere.`,
          execOptions,
        );
      } else if (info?.isDirectory()) await walk(`${path}/`, [...above, target]);
      else if (info?.isFile()) files.push(path);
    }
  }

  await walk('', []);
  return files;
}
