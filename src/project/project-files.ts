import { existsSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join, relative, resolve, sep } from 'node:path';
import ignore from 'ignore';
import { logLine, StepError, type ExecOptions } from './run-program.js';
import { SecretFiles } from './secret-files.js';
import { readText } from './yaml/read-text.js';

export const IGNORE_FILES = ['.tenutoignore', '.prefectignore'];
const NEVER_SENT = ['.git', 'node_modules'];

export async function readIgnoreLines(directory: string, ignoreFile?: string): Promise<string[]> {
  const isUsual = ignoreFile === undefined || IGNORE_FILES.includes(ignoreFile);
  const name = isUsual
    ? [ignoreFile ?? [], IGNORE_FILES].flat().find((f) => existsSync(join(directory, f)))
    : ignoreFile;
  if (name === undefined) return [];
  if (!existsSync(resolve(directory, name))) throw new StepError(`There is no ignore file ${name}. Correct its path.`);
  return (await readText(resolve(directory, name), name)).replace(/^[ \t]+|(?<!\\)[ \t]+$/gm, '').split(/\r?\n/);
}

/** The files to ship, as sorted `/`-separated paths. It logs the secret files that it leaves out. */
export async function projectFiles(execOptions: ExecOptions, ignoreFile?: string): Promise<string[]> {
  const root = await realpath(execOptions.directory);
  const lines = await readIgnoreLines(root, ignoreFile);
  const patterns = ignore({ allowRelativePaths: true }).add(lines);
  const secrets = await SecretFiles.of(root, execOptions, lines);
  const files: string[] = [];

  async function walk(prefix: string, above: readonly string[]): Promise<void> {
    for (const name of (await readdir(join(root, prefix))).sort()) {
      const path = prefix + name;
      const target = await realpath(join(root, path)).catch(() => undefined);
      const info = target === undefined ? undefined : await stat(target);
      const shown = info?.isDirectory() ? `${path}/` : path;
      if (NEVER_SENT.includes(name) || patterns.ignores(shown)) continue;
      if (!target?.startsWith(root + sep) || above.includes(target)) {
        logLine(
          `Leaving out ${path}: it is a link that leads out of the project, in a circle or nowhere.`,
          execOptions,
        );
        continue;
      }
      const real = relative(root, target).replaceAll(sep, '/');
      if (secrets.isInHome(path) || secrets.isInHome(real)) secrets.leftOut.push(shown);
      else if (info?.isDirectory()) await walk(`${path}/`, [...above, target]);
      else if (secrets.isSecret(path, real)) secrets.leftOut.push(path);
      else if (info?.isFile()) files.push(path);
    }
  }

  await walk('', []);
  secrets.report(execOptions);
  return files;
}
