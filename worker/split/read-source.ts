import { isUtf8 } from 'node:buffer';
import { UsageError } from '../../src/errors.js';
import { describePosition } from './refusal.js';

/** A source file's text. Node reads only UTF-8, and would turn other bytes in a string into U+FFFD without a word. */
export function readSource(file: string, bytes: Buffer): string {
  if (isUtf8(bytes) && !bytes.subarray(0, 4).includes(0)) return bytes.toString().replace(/^\uFEFF/, '');
  const isUtf16 = bytes.subarray(0, 4).includes(0);
  const text = bytes.toString();
  const line = isUtf16 ? undefined : text.slice(0, text.indexOf('\uFFFD')).split('\n').length;
  const found = isUtf16 ? 'is saved as UTF-16' : 'holds bytes that are not UTF-8';
  throw new UsageError(`${describePosition({ file, line })} ${found}. Node reads only UTF-8: save the file as UTF-8.`);
}
