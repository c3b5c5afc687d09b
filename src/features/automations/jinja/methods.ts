import { builtin, type Builtins } from './builtin.js';
import { str } from './print.js';
import { asIndex, asString, type Dict, iterate, limited, tuple, type Value } from './values.js';

// The methods of Python's str and dict that a template can call.

export const capitalize = (text: string): string => text.toLowerCase().replace(/^./su, (first) => first.toUpperCase());

export function strip(text: string, characters: Value, sides: 'start' | 'end' | 'both' = 'both'): string {
  const stays = (one: string): boolean => (characters == null ? /\S/.test(one) : !asString(characters).includes(one));
  const all = [...text];
  if (!all.some(stays)) return '';
  return all
    .slice(sides === 'end' ? 0 : all.findIndex(stays), sides === 'start' ? undefined : all.findLastIndex(stays) + 1)
    .join('');
}

const countOf = (count: Value): number => (count == null || asIndex(count) < 0 ? Infinity : asIndex(count));

export function replace(text: string, old: string, replacement: string, count: Value): string {
  const parts = old === '' ? ['', ...text, ''] : text.split(old);
  const kept = parts.splice(countOf(count) + 1);
  return [parts.join(replacement), ...kept].join(old);
}

function split(text: string, separator: Value, count: Value): string[] {
  const most = countOf(count);
  if (separator == null) {
    const words = [...text.matchAll(/\S+/g)].slice(0, most + 1);
    return words.map((word, index) => (index === most ? text.slice(word.index) : word[0]));
  }
  if (separator === '') throw new Error('it splits at an empty separator');
  const parts = text.split(asString(separator));
  return parts.length > most ? [...parts.slice(0, most), parts.slice(most).join(asString(separator))] : parts;
}

const reversed = (text: string): string => [...text].reverse().join('');

function splitFromEnd(text: string, separator: Value, count: Value): string[] {
  const parts = split(reversed(text), separator == null ? null : reversed(asString(separator)), count);
  return parts.map(reversed).reverse();
}

const choices = (value: Value): string[] => (Array.isArray(value) ? value : [value]).map(asString);

function zeroFill(text: string, width: Value): string {
  const sign = /^[-+]?/.exec(text)![0];
  return sign + text.slice(sign.length).padStart(limited(asIndex(width) - sign.length), '0');
}

export const TEXT_METHODS: Builtins<string> = {
  upper: builtin('', (text) => text.toUpperCase()),
  lower: builtin('', (text) => text.toLowerCase()),
  capitalize: builtin('', capitalize),
  title: builtin('', (text) => text.replace(/\p{L}+/gu, capitalize)),
  strip: builtin('chars?', (text, characters) => strip(text, characters)),
  lstrip: builtin('chars?', (text, characters) => strip(text, characters, 'start')),
  rstrip: builtin('chars?', (text, characters) => strip(text, characters, 'end')),
  startswith: builtin('prefix', (text, prefix) => choices(prefix).some((one) => text.startsWith(one))),
  endswith: builtin('suffix', (text, suffix) => choices(suffix).some((one) => text.endsWith(one))),
  removeprefix: builtin('prefix', (text, prefix) =>
    text.startsWith(asString(prefix)) ? text.slice(str(prefix).length) : text,
  ),
  removesuffix: builtin('suffix', (text, suffix) =>
    text.endsWith(asString(suffix)) ? text.slice(0, text.length - str(suffix).length) : text,
  ),
  split: builtin('sep? maxsplit?', split),
  rsplit: builtin('sep? maxsplit?', splitFromEnd),
  replace: builtin('old new count?', (text, old, next, count) => replace(text, asString(old), asString(next), count)),
  join: builtin('items', (text, items) => iterate(items).map(asString).join(text)),
  zfill: builtin('width', zeroFill),
};

export const pairsOf = (dict: Dict): Value[][] => [...dict].map((pair) => tuple(pair));

export const DICT_METHODS: Builtins<Dict> = {
  get: builtin('key default?', (dict, key, fallback = null) =>
    typeof key === 'string' && dict.has(key) ? dict.get(key) : fallback,
  ),
  items: builtin('', pairsOf),
  keys: builtin('', (dict) => [...dict.keys()]),
  values: builtin('', (dict) => [...dict.values()]),
};
