// The sandbox has no Buffer, and `btoa` needs a binary string, which is slow to build for large values.
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const PADDING = 61;
const LARGE_BYTES = 1024 * 1024;
/** A multiple of three, so that only the last piece is padded. */
const PIECE_BYTES = 3 * 8192;

/** How each side avoids copies of large bytes. */
export const largeBase64 = {
  /** In Node: an encoder that needs no copy of the text. */
  encode: undefined as ((bytes: Uint8Array) => string) | undefined,
  /** In the sandbox, whose journal keeps them anyway: the texts that bytes came from, for when they are passed on. */
  sources: undefined as WeakMap<ArrayBufferLike, string> | undefined,
};

function encode(bytes: Uint8Array): string {
  const digits = new TextEncoder().encode(DIGITS);
  const { length } = bytes;
  const text = new Uint8Array(Math.ceil(length / 3) * 4);
  for (let from = 0; from < length; from += 3) {
    const to = (from / 3) * 4;
    const group = (bytes[from]! << 16) | ((bytes[from + 1] ?? 0) << 8) | (bytes[from + 2] ?? 0);
    text[to] = digits[group >> 18]!;
    text[to + 1] = digits[(group >> 12) & 63]!;
    text[to + 2] = from + 1 < length ? digits[(group >> 6) & 63]! : PADDING;
    text[to + 3] = from + 2 < length ? digits[group & 63]! : PADDING;
  }
  return new TextDecoder().decode(text);
}

/** Compares a piece at a time. */
export function isBase64Of(bytes: Uint8Array, base64: string): boolean {
  if (base64.length !== Math.ceil(bytes.length / 3) * 4) return false;
  for (let from = 0; from < bytes.length; from += PIECE_BYTES) {
    const piece = (largeBase64.encode ?? encode)(bytes.subarray(from, from + PIECE_BYTES));
    const start = (from / 3) * 4;
    if (base64.slice(start, start + piece.length) !== piece) return false;
  }
  return true;
}

export function toBase64(bytes: Uint8Array): string {
  const source = largeBase64.sources?.get(bytes.buffer);
  return source !== undefined && isBase64Of(bytes, source) ? source : (largeBase64.encode ?? encode)(bytes);
}

export function fromBase64(base64: string): Uint8Array<ArrayBuffer> {
  const values = new Uint8Array(128);
  for (let digit = 0; digit < 64; digit++) values[DIGITS.charCodeAt(digit)] = digit;
  const valueAt = (index: number): number => values[base64.charCodeAt(index)]!;
  const padding = base64.endsWith('==') ? 2 : base64.endsWith('=') ? 1 : 0;
  const bytes = new Uint8Array((base64.length / 4) * 3 - padding);
  for (let from = 0; from < base64.length; from += 4) {
    const to = (from >>> 2) * 3;
    const group = (valueAt(from) << 18) | (valueAt(from + 1) << 12) | (valueAt(from + 2) << 6) | valueAt(from + 3);
    bytes[to] = group >> 16;
    bytes[to + 1] = group >> 8;
    bytes[to + 2] = group;
  }
  if (bytes.length >= LARGE_BYTES) largeBase64.sources?.set(bytes.buffer, base64);
  return bytes;
}
