import { isUtf8 } from 'node:buffer';
import type * as t from '@babel/types';
import { messageOf, UsageError } from '../../../src/util/errors.js';
import { shareMembers } from './namespaces.js';
import { describePosition } from './refusal.js';
import { parseProgram, type SyntaxPath } from './syntax.js';

const SAVE_AS_UTF8 = 'Node reads only UTF-8: save the file as UTF-8.';

/** Node would turn such bytes into U+FFFD without a word, which is harmless only in a comment. */
function checkBytes(file: string, source: string, comments: readonly t.Comment[]): void {
  for (const { index } of source.matchAll(/\uFFFD/g)) {
    if (comments.some(({ start, end }) => start! <= index && index < end!)) continue;
    const line = source.slice(0, index).split('\n').length;
    throw new UsageError(`${describePosition({ file, line })} holds bytes that are not UTF-8. ${SAVE_AS_UTF8}`);
  }
}

function parse(file: string, source: string): SyntaxPath<t.Program> {
  try {
    const { program, namespaces } = parseProgram(source, file);
    namespaces.forEach(shareMembers);
    return program;
  } catch (error) {
    const where = describePosition({ file, line: (error as { loc?: { line: number } }).loc?.line });
    throw new UsageError(`${where} cannot be parsed: ${messageOf(error)}`);
  }
}

export function readSource(file: string, bytes: Buffer): { source: string; program: SyntaxPath<t.Program> } {
  if (bytes.subarray(0, 4).includes(0)) {
    throw new UsageError(`${describePosition({ file })} is saved as UTF-16 or UTF-32. ${SAVE_AS_UTF8}`);
  }
  const source = bytes.toString().replace(/^\uFEFF/, '');
  const program = parse(file, source);
  if (!isUtf8(bytes)) checkBytes(file, source, (program.parent as t.File).comments ?? []);
  return { source, program };
}
