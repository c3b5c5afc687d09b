import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, relative, resolve } from 'node:path';

const PACKAGE_FILES = ['package.json', 'package-lock.json', 'pnpm-lock.yaml', 'yarn.lock'];
const NOT_SOURCE = new Set(['.git', 'node_modules']);

async function filesIn(folder: string): Promise<string[]> {
  const entries = (await readdir(folder, { withFileTypes: true })).filter(({ name }) => !NOT_SOURCE.has(name));
  const lists = entries.map((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? filesIn(path) : entry.isFile() ? [path] : [];
  });
  return (await Promise.all(lists)).flat();
}

async function importedFiles(entry: string, folder: string): Promise<string[]> {
  const { build } = await import('esbuild');
  const { metafile } = await build({
    entryPoints: [entry],
    absWorkingDir: folder,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    write: false,
    metafile: true,
    logLevel: 'silent',
  });
  return Object.keys(metafile.inputs).map((path) => resolve(folder, path));
}

/**
 * Changes when the code that `entry` loads does. `fetched` is a fresh copy, all of whose files count.
 * A folder that runs write to is never read whole.
 */
export async function fingerprintCode(entry: string, folder: string, fetched?: string): Promise<string> {
  try {
    const files = [
      ...(await importedFiles(entry, folder)),
      ...PACKAGE_FILES.map((name) => join(folder, name)).filter((path) => existsSync(path)),
      ...(fetched ? await filesIn(fetched) : []),
    ];
    const hash = createHash('sha256');
    for (const file of [...new Set(files)].sort()) {
      hash.update(`\0${relative(folder, file)}\0`);
      for await (const chunk of createReadStream(file)) hash.update(chunk as Buffer);
    }
    return hash.digest('hex');
  } catch {
    // Code that cannot be read counts as new. Loading it then gives the proper error.
    return randomUUID();
  }
}
