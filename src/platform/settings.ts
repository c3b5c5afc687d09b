import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { UsageError } from '../util/errors.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** An environment variable. An empty one counts as unset. */
export function setting(name: string, env: Environment = process.env): string | undefined {
  return env[name]?.trim() || undefined;
}

export function numberSetting(name: string, fallback: number, env: Environment = process.env): number {
  const text = setting(name, env);
  if (text === undefined) return fallback;
  const value = Number(text);
  if (Number.isFinite(value) && value >= 0) return value;
  throw new UsageError(`${name} is "${text}". Set it to a number that is not negative, or unset it.`);
}

export function choiceSetting<T extends string>(
  name: string,
  choices: readonly T[],
  env: Environment = process.env,
): T | undefined {
  const text = setting(name, env);
  if (text === undefined || choices.includes(text as T)) return text as T | undefined;
  throw new UsageError(`${name} is "${text}". Set it to ${choices.join(' or ')}, or unset it.`);
}

export const PROJECT_FILES = ['tenuto.yaml', 'tenuto.yml', 'prefect.yaml', 'prefect.yml'];
const PROJECT_MARKERS = ['package.json', ...PROJECT_FILES, '.tenuto'];

/** The nearest folder at or above `start` that looks like a project; failing that, `start`. */
export function projectRoot(start: string = process.cwd()): string {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    if (PROJECT_MARKERS.some((marker) => existsSync(join(folder, marker)))) return folder;
    if (folder === dirname(folder)) return resolve(start);
  }
}

/** Where the embedded server's database and the default blob store live. */
export function tenutoHome(env: Environment = process.env): string {
  return resolve(setting('TENUTO_HOME', env) ?? join(projectRoot(), '.tenuto'));
}

/** Creates the home if need be. A new one is private to the user and hidden from git, as it holds their data. */
export function ensureHome(home: string = tenutoHome()): string {
  try {
    if (mkdirSync(home, { recursive: true, mode: 0o700 })) writeFileSync(join(home, '.gitignore'), '*\n');
    return home;
  } catch (cause) {
    const reason = (cause as NodeJS.ErrnoException).code;
    throw new UsageError(`Cannot create ${home} (${reason}). Set TENUTO_HOME to a folder that you can write to.`, {
      cause,
    });
  }
}

/** Downloads that all of a user's projects share. */
export function userCacheDir(env: Environment = process.env): string {
  const byPlatform: Partial<Record<NodeJS.Platform, string>> = {
    darwin: join(homedir(), 'Library', 'Caches'),
    win32: setting('LOCALAPPDATA', env),
  };
  const base = setting('XDG_CACHE_HOME', env) ?? byPlatform[process.platform] ?? join(homedir(), '.cache');
  return resolve(base, 'tenuto');
}
