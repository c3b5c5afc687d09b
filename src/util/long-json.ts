/* JSON that holds very long strings, written and read without a further whole copy of them. */

/** Characters. */
const LONG = 1024 * 1024;
/** Small enough for the young generation, where garbage is soon gone. */
const PIECE = 32 * 1024;
/** Strings that lie deeper are treated as any other. It also ends the search in a value that contains itself. */
const MAX_DEPTH = 32;

const PLACEHOLDER = '\0tenuto-long-string\0';
const QUOTED_PLACEHOLDER = JSON.stringify(PLACEHOLDER);
/** What JSON may escape. */
const NOT_PLAIN = /[^ !#-[\]-\ud7ff]/;
const QUOTE = 34;
const BACKSLASH = 92;

const isLong = (value: unknown): value is string => typeof value === 'string' && value.length >= LONG;

function search(value: unknown, depth: number): 'found' | 'too deep' | undefined {
  if (typeof value !== 'object' || value === null) return isLong(value) ? 'found' : undefined;
  if (depth === MAX_DEPTH) return 'too deep';
  if (ArrayBuffer.isView(value)) return undefined;
  for (const part of Array.isArray(value) ? value : Object.values(value)) {
    const outcome = search(part, depth + 1);
    if (outcome) return outcome;
  }
  return undefined;
}

/** A value's JSON, to be read a piece at a time. */
export class LongJson {
  private knownLength: number | undefined;
  private readonly arePlain: boolean[];

  constructor(
    /** The JSON with a placeholder for each long string. */
    readonly outline: string,
    private readonly strings: string[],
  ) {
    this.arePlain = strings.map((text) => !NOT_PLAIN.test(text));
  }

  get length(): number {
    this.knownLength ??= sumOver(this, (piece) => piece.length);
    return this.knownLength;
  }

  *pieces(): Generator<string> {
    for (const [index, between] of this.outline.split(QUOTED_PLACEHOLDER).entries()) {
      yield between;
      if (index < this.strings.length) yield* quoted(this.strings[index]!, this.arePlain[index]!);
    }
  }
}

function* quoted(text: string, isPlain: boolean): Generator<string> {
  yield '"';
  for (let start = 0; start < text.length;) {
    // The halves of a character stay together, since each alone would be escaped.
    const end = start + PIECE + ((text.codePointAt(start + PIECE - 1) ?? 0) > 0xffff ? 1 : 0);
    const piece = text.slice(start, end);
    yield isPlain ? piece : JSON.stringify(piece).slice(1, -1);
    start = end;
  }
  yield '"';
}

export type JsonText = string | LongJson;

export const piecesOf = (text: JsonText): Iterable<string> => (typeof text === 'string' ? [text] : text.pieces());

export function sumOver(text: JsonText, measure: (piece: string) => number): number {
  let sum = 0;
  for (const piece of piecesOf(text)) sum += measure(piece);
  return sum;
}

/** The same text as `JSON.stringify` gives. */
export function toJsonText(value: unknown): JsonText {
  if (search(value, 0) !== 'found') return JSON.stringify(value);
  const strings: string[] = [];
  const outline = JSON.stringify(value, (_, part: unknown) => {
    if (!isLong(part)) return part;
    strings.push(part);
    return PLACEHOLDER;
  });
  const hasLookalike = outline.split(QUOTED_PLACEHOLDER).length > strings.length + 1;
  return hasLookalike ? JSON.stringify(value) : new LongJson(outline, strings);
}

export function toUtf8(text: JsonText): Uint8Array {
  const encoder = new TextEncoder();
  // In the sandbox, the encoder's own arrays are of another realm.
  if (typeof text === 'string') return new Uint8Array(encoder.encode(text).buffer);
  const scratch = new Uint8Array(3 * (PIECE + 1));
  const bytesOf = (piece: string): number =>
    piece.length * 3 <= scratch.length ? encoder.encodeInto(piece, scratch).written : encoder.encode(piece).length;
  const bytes = new Uint8Array(sumOver(text, bytesOf));
  let written = 0;
  for (const piece of text.pieces()) written += encoder.encodeInto(piece, bytes.subarray(written)).written;
  return bytes;
}

function closingQuote(bytes: Uint8Array, opening: number): number {
  for (let at = bytes.indexOf(QUOTE, opening + 1); at >= 0; at = bytes.indexOf(QUOTE, at + 1)) {
    let slashes = 0;
    while (bytes[at - slashes - 1] === BACKSLASH) slashes++;
    if (slashes % 2 === 0) return at;
  }
  return -1;
}

/** The places of the quotes around each long string that is a value. */
function findLongStrings(bytes: Uint8Array): [opening: number, closing: number][] {
  const found: [number, number][] = [];
  for (let opening = bytes.indexOf(QUOTE); opening >= 0;) {
    const closing = closingQuote(bytes, opening);
    if (closing < 0) break;
    const endsValue = closing + 1 === bytes.length || ',]}'.includes(String.fromCharCode(bytes[closing + 1]!));
    if (closing - opening > LONG && endsValue) found.push([opening, closing]);
    opening = bytes.indexOf(QUOTE, closing + 1);
  }
  return found;
}

/** The same value as `JSON.parse` gives for the decoded bytes. */
export function parseUtf8(bytes: Uint8Array): unknown {
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  const textOf = (start: number, end?: number): string => decoder.decode(bytes.subarray(start, end));
  const places = bytes.length > LONG ? findLongStrings(bytes) : [];
  const between = places.map(([opening], index) => textOf(index > 0 ? places[index - 1]![1] + 1 : 0, opening));
  between.push(textOf(places.length > 0 ? places.at(-1)![1] + 1 : 0));
  if (places.length === 0) return JSON.parse(between[0]!);
  const start = QUOTED_PLACEHOLDER.slice(0, -1);
  if (between.some((text) => text.includes(start))) return JSON.parse(textOf(0));
  const outline = between.reduce((before, text, index) => `${before}${start}${index - 1}"${text}`);
  return JSON.parse(outline, (_, part: unknown) => {
    if (typeof part !== 'string' || !part.startsWith(PLACEHOLDER)) return part;
    const [opening, closing] = places[Number(part.slice(PLACEHOLDER.length))]!;
    const hasEscapes = bytes.subarray(opening, closing).includes(BACKSLASH);
    return hasEscapes ? JSON.parse(textOf(opening, closing + 1)) : textOf(opening + 1, closing);
  });
}
