import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { FlowDefinition, Target } from '../../src/core/definitions/definition.js';
import type { GitSource, SourceOptions } from '../../src/features/deployments/options.js';
import { NotFoundError, UsageError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { cloneRepository, remoteCommit } from '../../src/project/git/clone.js';
import { anything, flag, nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { processWide } from '../../src/util/process-wide.js';
import { loadEntrypoint, splitEntrypoint } from '../compiler/load/entrypoint.js';
import { makeCodeFolder } from './code-folder.js';
import { fingerprintCode } from './fingerprint.js';

export type Source = { entrypoint: string } & ({ git: GitSource } | { folder: string });

interface Checkout {
  directory: string;
  remove(): Promise<void>;
}

/** Where the flows of `flow.fromSource` came from. */
export const sources = processWide('flowSources', () => new WeakMap<FlowDefinition, Source>());

function readSource(options: SourceOptions): Source {
  checkOptions(options, { source: anything, entrypoint: nonEmptyText }, 'flow.fromSource()');
  const { source, entrypoint } = options;
  const git = typeof source === 'string' ? { url: source } : { ...source };
  checkOptions(
    git,
    { url: nonEmptyText, branch: nonEmptyText, credentials: anything, includeSubmodules: flag },
    'A git source',
  );
  checkOptions(
    git.credentials ?? {},
    { username: nonEmptyText, password: nonEmptyText, accessToken: nonEmptyText },
    "A git source's credentials",
  );
  if (!git.url || !entrypoint) {
    throw new UsageError("flow.fromSource() needs { source: 'https://…/repo.git', entrypoint: 'flows.ts:name' }.");
  }
  if (!statSync(git.url, { throwIfNoEntry: false })?.isDirectory()) return { entrypoint, git };
  const isBare = existsSync(join(git.url, 'HEAD')) && existsSync(join(git.url, 'objects'));
  if (typeof source === 'string' && !isBare) return { entrypoint, folder: resolve(source) };
  return { entrypoint, git: { ...git, url: resolve(git.url) } };
}

async function gitOptions({ url, credentials = {}, ...rest }: GitSource) {
  if (!JSON.stringify(credentials).includes('{{')) return { ...rest, repository: url, credentials };
  const [{ resolveAtRunTime }, { sharedBackend }] = await Promise.all([
    import('../../src/project/templates/resolve-at-run-time.js'),
    import('../backend.js'),
  ]);
  const { value } = await resolveAtRunTime(credentials as JsonObject, { backend: await sharedBackend() });
  return { ...rest, repository: url, credentials: value as typeof credentials };
}

/** Changes when the source has new code. It fetches nothing. */
export async function revisionOf(source: Source): Promise<string> {
  if ('git' in source) return remoteCommit(await gitOptions(source.git));
  return fingerprintCode(resolve(source.folder, splitEntrypoint(source.entrypoint)[0]), source.folder);
}

/** A fresh copy each time, so that no process sees its files change under it. */
export async function checkOut(source: Source): Promise<Checkout> {
  if ('folder' in source) return { directory: source.folder, remove: async () => undefined };
  const { path, remove } = await makeCodeFolder();
  try {
    await cloneRepository({ ...(await gitOptions(source.git)), destination: path });
    return { directory: path, remove };
  } catch (error) {
    await remove();
    throw error;
  }
}

/** `file:flow` with an absolute file. */
export function entrypointIn(directory: string, entrypoint: string): string {
  const [file, name = ''] = splitEntrypoint(entrypoint);
  if (existsSync(resolve(directory, file))) return `${resolve(directory, file)}:${name}`;
  throw new NotFoundError(
    `There is no file ${file} in ${directory}. Check the entrypoint, and that the file is committed.`,
  );
}

export async function fromSource(options: SourceOptions): Promise<Target<FlowDefinition>> {
  const source = readSource(options);
  const { directory } = await checkOut(source);
  const { target } = await loadEntrypoint(entrypointIn(directory, source.entrypoint));
  const [file, name = target.definition.name] = splitEntrypoint(source.entrypoint);
  sources.set(target.definition, { ...source, entrypoint: `${file}:${name}` });
  return target;
}
