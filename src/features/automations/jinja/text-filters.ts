import { builtin, type Builtins } from './builtin.js';
import { capitalize, pairsOf, replace, strip } from './methods.js';
import { percentFormat } from './percent-format.js';
import { dumpJson, str } from './print.js';
import { asIndex, asString, Dict, isTruthy, iterate, limited, tuple, type Value } from './values.js';

function truncate(value: Value, length: Value = 255n, killWords?: Value, end: Value = '...', leeway?: Value): string {
  const characters = [...asString(value)];
  const room = asIndex(length) - [...asString(end)].length;
  if (room < 0) throw new Error('the length of "truncate" is less than that of its ending');
  if (characters.length <= asIndex(length) + asIndex(leeway ?? 5n)) return asString(value);
  const kept = characters.slice(0, room).join('');
  return (isTruthy(killWords) || !kept.includes(' ') ? kept : kept.slice(0, kept.lastIndexOf(' '))) + asString(end);
}

const percentEncode = (value: Value): string =>
  encodeURIComponent(str(value)).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

function urlencode(value: Value): string {
  if (typeof value !== 'object' || value === null) return percentEncode(value).replaceAll('%2F', '/');
  const pairs = value instanceof Dict ? pairsOf(value) : value.map(iterate);
  if (pairs.some((pair) => pair.length !== 2)) throw new Error('"urlencode" takes text, a mapping or a list of pairs');
  return pairs
    .map((pair) => pair.map(percentEncode).join('='))
    .join('&')
    .replaceAll('%20', '+');
}

const indentation = (width: Value): string => (typeof width === 'string' ? width : ' '.repeat(limited(asIndex(width))));

function indent(value: Value, width: Value = 4n, first?: Value, blank?: Value): string {
  const indents = (line: string, index: number): boolean =>
    index === 0 ? isTruthy(first) : line !== '' || isTruthy(blank);
  const lines = asString(value).split(/\r\n?|\n/);
  return lines.map((line, index) => (indents(line, index) ? indentation(width) + line : line)).join('\n');
}

/** Jinja has only `indent`. Stored triggers use the other arguments. */
function tojson(
  value: Value,
  width: Value,
  asciiOnly: Value = true,
  sortKeys: Value = true,
  separators?: Value,
): string {
  return dumpJson(value, {
    indent: width == null ? undefined : indentation(width),
    separators: separators == null ? [width == null ? ', ' : ',', ': '] : iterate(separators).map(asString),
    sortKeys: isTruthy(sortKeys),
    asciiOnly: isTruthy(asciiOnly),
  });
}

export const TEXT_FILTERS: Builtins = {
  string: builtin('', str),
  upper: builtin('', (value) => str(value).toUpperCase()),
  lower: builtin('', (value) => str(value).toLowerCase()),
  capitalize: builtin('', (value) => capitalize(str(value))),
  title: builtin('', (value) => str(value).replace(/[^-\s({[<]+/g, capitalize)),
  trim: builtin('chars?', (value, characters) => strip(str(value), characters)),
  replace: builtin('old new count?', (value, old, next, count) => replace(str(value), str(old), str(next), count)),
  wordcount: builtin('', (value) => BigInt(str(value).match(/[\p{L}\p{N}_]+/gu)?.length ?? 0)),
  truncate: builtin('length? killwords? end? leeway?', truncate),
  urlencode: builtin('', urlencode),
  indent: builtin('width? first? blank?', indent),
  tojson: builtin('indent? ensure_ascii? sort_keys? separators?', tojson),
  format: {
    call(value, args, keywords) {
      if (args.length > 0 && keywords.size > 0)
        throw new Error('"format" takes values by position or by name, not both');
      return percentFormat(str(value), keywords.size > 0 ? new Dict(keywords) : tuple(args));
    },
  },
};
