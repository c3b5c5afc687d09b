import { floatText } from './numbers.js';
import { Dict, isTuple, missing, toData, type Value } from './values.js';

const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\' };

const hex = (code: number, width: number): string => code.toString(16).padStart(width, '0');

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0)!;
  if (code > 0xffff) return `\\U${hex(code, 8)}`;
  return ESCAPES[character] ?? (code > 0xff ? `\\u${hex(code, 4)}` : `\\x${hex(code, 2)}`);
}

function quote(text: string): string {
  const escaped = text.replace(/(?! )[\\\p{C}\p{Z}]/gu, escapeCharacter);
  return text.includes("'") && !text.includes('"') ? `"${escaped}"` : `'${escaped.replaceAll("'", "\\'")}'`;
}

/** Python's `repr()`. */
export function repr(value: Value): string {
  if (value === undefined || typeof value === 'function') throw missing();
  if (value === null) return 'None';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return floatText(value);
  if (typeof value === 'string') return quote(value);
  if (value instanceof Dict) {
    if (value.printsAsJson) return JSON.stringify(toData(value));
    return `{${[...value].map(([key, item]) => `${quote(key)}: ${repr(item)}`).join(', ')}}`;
  }
  const items = value.map(repr).join(', ');
  return isTuple(value) ? `(${items}${value.length === 1 ? ',' : ''})` : `[${items}]`;
}

/** Python's `str()`. */
export const str = (value: Value): string => (typeof value === 'string' ? value : repr(value));

interface JsonStyle {
  indent: string | undefined;
  separators: string[];
  sortKeys: boolean;
  asciiOnly: boolean;
}

/** Jinja's `tojson`, whose text is safe inside HTML. */
export function dumpJson(value: Value, style: JsonStyle, margin = '\n'): string {
  const {
    indent,
    separators: [comma, colon],
  } = style;
  if (typeof value === 'string') {
    const unsafe = style.asciiOnly ? /[<>&'\x7f-\uffff]/g : /[<>&']/g;
    return JSON.stringify(value).replace(unsafe, (unit) => `\\u${hex(unit.charCodeAt(0), 4)}`);
  }
  if (value === null || value === undefined || typeof value === 'boolean') return String(value ?? null);
  if (typeof value !== 'object') return repr(value);
  const [inner, outer] = indent === undefined ? ['', ''] : [margin + indent, margin];
  const dump = (item: Value): string => dumpJson(item, style, inner);
  const lines = (items: string[]): string => (items.length === 0 ? '' : inner + items.join(comma + inner) + outer);
  if (Array.isArray(value)) return `[${lines(value.map(dump))}]`;
  const keys = style.sortKeys ? [...value.keys()].sort() : [...value.keys()];
  return `{${lines(keys.map((key) => dump(key) + colon + dump(value.get(key))))}}`;
}
