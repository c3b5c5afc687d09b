import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { userCacheDir } from '../../src/platform/settings.js';

const MODULE = 'go.temporal.io/server';
const VERSION = '1.32.0';

export interface ServerBuild {
  server: string;
  /** The tool that sets up the schemas. */
  sql: string;
  schemas: string;
}

function go(args: string[], env: Record<string, string> = {}): string {
  try {
    return execFileSync('go', args, {
      env: { ...process.env, ...env },
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'inherit'],
    });
  } catch (cause) {
    throw new Error(`Temporal's server is built with Go, and \`go ${args[0]}\` failed. Put Go on the PATH.`, { cause });
  }
}

function build(folder: string): void {
  console.error(`Building Temporal ${VERSION} into ${folder}. This takes about ten minutes of CPU time, once.`);
  const programs = ['server', 'tools/sql'].map((name) => `${MODULE}/cmd/${name}@v${VERSION}`);
  mkdirSync(userCacheDir(), { recursive: true });
  const scratch = mkdtempSync(`${folder}-`);
  try {
    go(['install', ...programs], { CGO_ENABLED: '0', GOBIN: scratch });
    const source = join(go(['env', 'GOMODCACHE']).trim(), `${MODULE}@v${VERSION}`);
    cpSync(join(source, 'schema/postgresql/v12'), join(scratch, 'schemas'), { recursive: true });
    // Go's module cache is read-only, and so is a copy of it.
    execFileSync('chmod', ['-R', 'u+w', scratch]);
    renameSync(scratch, folder);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** Temporal's real server, from the user's cache, or else built from its Go module. */
export function findServerBuild(): ServerBuild {
  const folder = join(userCacheDir(), `temporal-server-${VERSION}`);
  if (!existsSync(folder)) build(folder);
  return { server: join(folder, 'server'), sql: join(folder, 'sql'), schemas: join(folder, 'schemas') };
}
