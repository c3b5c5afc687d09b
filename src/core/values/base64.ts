// The sandbox has no Buffer, and `btoa` needs a binary string, which is slow to build for large values.
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const PADDING = 61;

export function toBase64(bytes: Uint8Array): string {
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

export function fromBase64(base64: string): Uint8Array<ArrayBuffer> {
  const values = new Uint8Array(128);
  for (let digit = 0; digit < 64; digit++) values[DIGITS.charCodeAt(digit)] = digit;
  const text = new TextEncoder().encode(base64);
  const padding = base64.endsWith('==') ? 2 : base64.endsWith('=') ? 1 : 0;
  const bytes = new Uint8Array((text.length / 4) * 3 - padding);
  for (let from = 0; from < text.length; from += 4) {
    const to = (from >>> 2) * 3;
    const high = (values[text[from]!]! << 18) | (values[text[from + 1]!]! << 12);
    const group = high | (values[text[from + 2]!]! << 6) | values[text[from + 3]!]!;
    bytes[to] = group >> 16;
    bytes[to + 1] = group >> 8;
    bytes[to + 2] = group;
  }
  return bytes;
}
