/* The files that no push and no image takes, unless an ignore file asks for them by name. */
import { realpath } from 'node:fs/promises';
import { relative, sep } from 'node:path';
import ignore from 'ignore';
import { tenutoHome } from '../platform/settings.js';
import { logLine, StepError, type ExecOptions } from './run-program.js';

/** In the syntax of .gitignore, and in any letter case. */
const SECRET_FILES = [
  'id_rsa*',
  'id_dsa*',
  'id_ecdsa*',
  'id_ed25519*',
  '!id_*.pub',
  '!id_*.ts',
  '!id_*.js',
  '.env*',
  '*.pem',
  '*.key',
  '*.p8',
  '*.p12',
  '*.pfx',
  '*.jks',
  '*.keystore',
  '*.ppk',
  'blocks.key.*',
  '.ssh',
  '.aws',
  '.gnupg',
  '.netrc',
  '.pgpass',
  '.git-credentials',
];
const MAX_NAMED = 20;

export class SecretFiles {
  /** What has been left out so far. A folder ends in `/`. */
  readonly leftOut: string[] = [];
  readonly #secret = ignore({ allowRelativePaths: true }).add(SECRET_FILES);
  readonly #wanted = ignore({ allowRelativePaths: true });

  private constructor(
    private readonly homes: string[],
    ignoreLines: string[],
  ) {
    // `!.env.example` and `!certs/*.pem` ask for such a file. `!src/**` does not.
    const exceptions = ignoreLines.filter((line) => line.startsWith('!')).map((line) => line.slice(1));
    this.#wanted.add(exceptions.filter((pattern) => this.#secret.ignores(pattern.replace(/^\/+/, '') || '-')));
  }

  /** `root` is a real path, and the paths that the methods take are relative to it, with `/`. */
  static async of(root: string, { env }: ExecOptions, ignoreLines: string[]): Promise<SecretFiles> {
    const found = await Promise.all([tenutoHome(env), tenutoHome()].map((home) => realpath(home).catch(() => [])));
    const homes = found.flat().map((home) => relative(root, home).replaceAll(sep, '/'));
    if (!homes.includes('')) return new SecretFiles(homes, ignoreLines);
    throw new StepError(`${root} is Tenuto's home, which is never shipped. Set TENUTO_HOME to a folder of its own.`);
  }

  /** Whether a path is in Tenuto's home, or in a folder with its usual name. Nothing brings that back. */
  isInHome(path: string): boolean {
    return path.split('/').includes('.tenuto') || this.homes.some((home) => `${path}/`.startsWith(`${home}/`));
  }

  /** `target` is where a link leads, so that a link does not carry a secret under another name. */
  isSecret(path: string, target = path): boolean {
    return [path, target].some((one) => this.#secret.ignores(one) && !this.#wanted.ignores(one));
  }

  report(execOptions: ExecOptions, advice = ''): void {
    if (this.leftOut.length === 0) return;
    const more = this.leftOut.length > MAX_NAMED ? ` and ${this.leftOut.length - MAX_NAMED} more` : '';
    const names = `${this.leftOut.slice(0, MAX_NAMED).join(', ')}${more}`;
    const hasFiles = this.leftOut.some((path) => !path.endsWith('/'));
    const include = hasFiles ? ' To include a file, add the line !NAME to .tenutoignore.' : '';
    logLine(`Leaving out what may hold secrets: ${names}.${include}${advice}`, execOptions);
  }
}
