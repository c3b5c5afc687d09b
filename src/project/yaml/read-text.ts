import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { messageOf } from '../../util/errors.js';
import { ProjectError } from '../problems.js';
import { MEBIBYTE, PROJECT_YAML } from './dialect.js';

const refusal = (file: string, line: number | null, message: string, fix: string): ProjectError =>
  new ProjectError([{ file, line, message, fix }]);

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) {
    text += String.fromCodePoint(littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at));
  }
  return text;
}

/** Without a byte-order mark, the zero bytes around the first character (always ASCII here) tell the encoding. */
function decodeWide(bytes: Buffer): string | undefined {
  const start = bytes.subarray(0, 4).toString('hex');
  if (/^(fffe0000|..000000)/.test(start)) return decodeUtf32(bytes, true);
  if (start.startsWith('0000')) return decodeUtf32(bytes, false);
  if (/^(fffe|..00)/.test(start)) return new TextDecoder('utf-16le', { fatal: true }).decode(bytes);
  if (/^(feff|00)/.test(start)) return new TextDecoder('utf-16le', { fatal: true }).decode(Buffer.from(bytes).swap16());
  return undefined;
}

/** Decodes UTF-8, UTF-16 or UTF-32, and ends every line in a line feed. A code page is undetectable, so is refused. */
export function decodeText(bytes: Buffer, file: string): string {
  let text: string | undefined;
  try {
    text = decodeWide(bytes);
  } catch {
    throw refusal(file, null, 'This is not a text file, or it is cut short.', 'Save it as UTF-8.');
  }
  if (text === undefined && !isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split(/\r\n?|\n/);
    const line = lines.findIndex((raw) => !isUtf8(Buffer.from(raw, 'latin1'))) + 1;
    throw refusal(file, line, 'This line is not UTF-8; it may be in a Windows code page.', 'Save the file as UTF-8.');
  }
  text = (text ?? bytes.toString()).replace(/\r*\n|\r/g, '\n').replace(/^\ufeff+/gm, '');
  const nul = text.indexOf('\0');
  if (nul >= 0) {
    const line = text.slice(0, nul).split('\n').length;
    throw refusal(file, line, 'This line holds a zero byte, as when encodings are mixed.', 'Save the file as UTF-8.');
  }
  // DOS tools end a file in Ctrl-Z.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

export async function readLimited(stream: Readable, name: string, { maxMebibytes } = PROJECT_YAML): Promise<Buffer> {
  const maxBytes = maxMebibytes * MEBIBYTE;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxBytes) break;
    }
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    const message = isMissing ? 'There is no such file.' : `It cannot be read (${messageOf(error)}).`;
    throw refusal(name, null, message, 'Check the path.');
  }
  if (size <= maxBytes) return Buffer.concat(chunks);
  throw refusal(
    name,
    null,
    `It is larger than the limit of ${maxMebibytes} MiB.`,
    'Move bulky values out, or split the file.',
  );
}

/** A file that a person wrote, however their editor saved it. Messages call it `name`. */
export async function readText(file: string, name = file, dialect = PROJECT_YAML): Promise<string> {
  return decodeText(await readLimited(createReadStream(file), name, dialect), name);
}
