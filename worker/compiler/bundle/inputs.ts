import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const digestOf = (content: string | Buffer): string => createHash('sha256').update(content).digest('hex');

function readIfPresent(file: string): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch {
    return undefined;
  }
}

/** `null` stands for a file that is absent, since one that appears can change how an import resolves. */
export function digestOfFile(file: string): string | null {
  const content = readIfPresent(file);
  return content ? digestOf(content) : null;
}

/** The root of Tenuto's own code. */
export const OWN_ROOT = fileURLToPath(new URL('../../../', import.meta.url));

const PROJECT_FILES = ['package.json', 'tsconfig.json', 'jsconfig.json', 'pnpm-lock.yaml'];

/** The files that a build depends on, each with the digest of what the build saw. */
export class BuildInputs {
  readonly digests: Record<string, string | null> = {};

  read(file: string): Buffer {
    const content = readFileSync(file);
    this.digests[file] = digestOf(content);
    return content;
  }

  add(file: string): void {
    if (!(file in this.digests)) this.digests[file] = digestOfFile(file);
  }

  /** Adds the settings, in the folders above `file`, that decide how it compiles and how its imports resolve. */
  addSettingsOf(file: string): void {
    for (let folder = dirname(file); !(join(folder, 'package.json') in this.digests); folder = dirname(folder)) {
      for (const name of PROJECT_FILES) this.add(join(folder, name));
      this.addExtendedBy(join(folder, 'tsconfig.json'));
    }
  }

  /** Adds Tenuto's code in `folders`, so that another release of it builds afresh. */
  addOwnCode(...folders: string[]): void {
    for (const folder of folders) {
      const names = readdirSync(join(OWN_ROOT, folder)).filter((name) => /(?<!\.d)\.[jt]s$/.test(name));
      for (const name of names) this.add(join(OWN_ROOT, folder, name));
    }
  }

  private addExtendedBy(tsconfig: string): void {
    const bases = /"extends"\s*:\s*(\[[^\]]*\]|"[^"]*")/.exec(readIfPresent(tsconfig)?.toString() ?? '')?.[1] ?? '';
    for (const [, base = ''] of bases.matchAll(/"(\.[^"]*)"/g)) {
      const file = resolve(dirname(tsconfig), base.endsWith('.json') ? base : `${base}.json`);
      if (file in this.digests) continue;
      this.add(file);
      this.addExtendedBy(file);
    }
  }
}
