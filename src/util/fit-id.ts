import { digest } from './digest.js';

/** What a server on PostgreSQL or MySQL holds in an id or a keyword. */
export const MAX_ID_BYTES = 255;

function characterBytes(character: string): number {
  if (character.length === 2) return 4;
  const unit = character.charCodeAt(0);
  if (unit < 0x80) return 1;
  return unit < 0x800 ? 2 : 3;
}

export function utf8Bytes(text: string): number {
  let bytes = 0;
  for (const character of text) bytes += characterBytes(character);
  return bytes;
}

/** The longest start of the text that takes at most `maxBytes` in UTF-8. */
export function truncateBytes(text: string, maxBytes: number): string {
  let bytes = 0;
  let end = 0;
  for (const character of text) {
    bytes += characterBytes(character);
    if (bytes > maxBytes) break;
    end += character.length;
  }
  return text.slice(0, end);
}

/** Why an id or a name that a user chose is too long, if it is. `subject` starts the sentence. */
export function explainLongId(subject: string, id: string, maxBytes = MAX_ID_BYTES): string | undefined {
  if (utf8Bytes(id) <= maxBytes) return undefined;
  return `${subject} "${truncateBytes(id, 80)}…" is over ${maxBytes} bytes long. Choose a shorter one.`;
}

/**
 * An id or a keyword in at most `maxBytes` of UTF-8: itself if it fits, or else its start, `~` and a hash of the whole,
 * which take 29 bytes. Its results are stored, so it must never change.
 */
export function fitId(id: string, maxBytes = MAX_ID_BYTES): string {
  if (id.length * 3 <= maxBytes || utf8Bytes(id) <= maxBytes) return id;
  const hash = `~${digest(id)}`;
  if (maxBytes < hash.length) throw new RangeError(`An id cannot be shortened to under ${hash.length} bytes.`);
  return truncateBytes(id, maxBytes - hash.length) + hash;
}
