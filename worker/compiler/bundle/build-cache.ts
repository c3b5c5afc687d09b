import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { userCacheDir } from '../../../src/platform/settings.js';
import { digestOf, digestOfFile, BuildInputs, OWN_ROOT } from './inputs.js';

interface Entry<T> {
  version: 1;
  digests: BuildInputs['digests'];
  value: T;
}

const MOST_ENTRIES = 400;

const cacheFolder = (): string => join(userCacheDir(), 'builds');

function readFresh<T>(file: string): Entry<T> | undefined {
  try {
    const entry = JSON.parse(readFileSync(file, 'utf8')) as Entry<T>;
    const isFresh = Object.entries(entry.digests).every(([input, digest]) => digestOfFile(input) === digest);
    return entry.version === 1 && isFresh ? entry : undefined;
  } catch {
    return undefined;
  }
}

function dropOldest(folder: string): void {
  const files = readdirSync(folder).map((name) => join(folder, name));
  if (files.length <= MOST_ENTRIES) return;
  const newestFirst = files.map((file) => ({ file, at: statSync(file).mtimeMs })).sort((a, b) => b.at - a.at);
  for (const { file } of newestFirst.slice(MOST_ENTRIES / 2)) rmSync(file, { force: true });
}

function write(file: string, entry: Entry<unknown>): void {
  try {
    mkdirSync(cacheFolder(), { recursive: true, mode: 0o700 });
    const draft = `${file}.${randomUUID()}`;
    writeFileSync(draft, JSON.stringify(entry));
    renameSync(draft, file);
    dropOldest(cacheFolder());
  } catch {
    // On a read-only or full disk, the next start simply builds again.
  }
}

/**
 * The result of `build`, reused across processes for as long as every file that it noted in its inputs has the same
 * content. A build that is part of another passes that one's inputs as `outer`.
 */
export async function cachedBuild<T>(
  key: unknown,
  build: (inputs: BuildInputs) => Promise<T>,
  outer?: BuildInputs,
): Promise<T> {
  const file = join(cacheFolder(), `${digestOf(JSON.stringify([OWN_ROOT, key]))}.json`);
  let entry = readFresh<T>(file);
  if (!entry) {
    const inputs = new BuildInputs();
    inputs.addOwnCode('worker/compiler/bundle');
    entry = { version: 1, digests: inputs.digests, value: await build(inputs) };
    write(file, entry);
  }
  if (outer) Object.assign(outer.digests, entry.digests);
  return entry.value;
}
