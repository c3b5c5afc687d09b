import { UsageError } from '../../../src/util/errors.js';

const NOT_FOUND = ['ERR_MODULE_NOT_FOUND', 'MODULE_NOT_FOUND'];

/** Node's error for a wrong import has a stack of its loader's frames, which tell a user nothing. */
export function explainImportError(file: string, error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { code = '', message } = error as NodeJS.ErrnoException;
  const cause = message.replace(/\nRequire stack:\n- (.*)[^]*/, ' imported from $1');
  if (NOT_FOUND.includes(code)) {
    return new UsageError(`${file} cannot be loaded. ${cause}. Correct the import, or install the package.`);
  }
  if (error.name !== 'SyntaxError' || !message.includes('does not provide an export named')) return error;
  const place = /^(.*:\d+)\n/.exec(error.stack ?? '')?.[1] ?? file;
  return new UsageError(`${place}: ${cause}. Correct the import.`);
}
