import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

type Manifest = Partial<Record<'dependencies' | 'optionalDependencies' | 'peerDependencies', object>>;

function dependenciesIn(manifest: string): string[] {
  try {
    const parsed = JSON.parse(readFileSync(manifest, 'utf8')) as Manifest;
    return Object.keys({ ...parsed.dependencies, ...parsed.optionalDependencies, ...parsed.peerDependencies });
  } catch {
    return [];
  }
}

function manifestOf(name: string, importer: string): string | undefined {
  const folders = createRequire(importer).resolve.paths(name) ?? [];
  const found = folders.map((folder) => join(folder, name, 'package.json')).find(existsSync);
  return found && realpathSync(found);
}

/** The names of the package that holds `file`, and of all that it depends on. None for a file outside packages. */
export function packageFamilyOf(file: string): string[] {
  const [folder, name] = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(file) ?? [];
  if (!folder) return [];
  const manifests = new Map<string, string | undefined>([[name!.replace('\\', '/'), join(folder, 'package.json')]]);
  // The loop also visits what it adds.
  for (const manifest of manifests.values()) {
    for (const dependency of manifest ? dependenciesIn(manifest) : []) {
      if (!manifests.has(dependency)) manifests.set(dependency, manifestOf(dependency, manifest!));
    }
  }
  return [...manifests.keys()].sort();
}
