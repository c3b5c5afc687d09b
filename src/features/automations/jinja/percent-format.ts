import { exponentNotation, fixedNotation, generalNotation } from './numbers.js';
import { repr, str } from './print.js';
import { asDict, asIndex, asNumber, Dict, isTuple, limited, type Value } from './values.js';

const FIELD = /%(?:\(([^)]*)\))?([-+ #0]*)(\d*)(?:\.(\d*))?(.?)/gs;
const BASES: Record<string, number> = { d: 10, i: 10, u: 10, o: 8, x: 16 };

function magnitudeText(number: bigint | number, code: string, precision: number | undefined): string {
  if (code === 'f') return fixedNotation(Number(number), precision ?? 6);
  if (code === 'e') return exponentNotation(Number(number), precision ?? 6);
  if (code === 'g') return generalNotation(Number(number), precision === 0 ? 1 : (precision ?? 6));
  const whole = typeof number === 'bigint' ? number : BigInt(Math.trunc(number));
  return (whole < 0 ? -whole : whole).toString(BASES[code]).padStart(precision ?? 0, '0');
}

function numberText(value: Value, code: string, flags: string, width: number, precision: number | undefined): string {
  const lower = code.toLowerCase();
  const number = asNumber(value);
  if ('ox'.includes(lower)) asIndex(value);
  const isNegative = lower in BASES ? number <= -1 : number < 0 || Object.is(number, -0);
  const sign = isNegative ? '-' : (['+', ' '].find((flag) => flags.includes(flag)) ?? '');
  const prefix = sign + (flags.includes('#') && 'ox'.includes(lower) ? `0${lower}` : '');
  const zeros = flags.includes('0') && !flags.includes('-') ? width - prefix.length : 0;
  const text = prefix + magnitudeText(number, lower, precision).padStart(zeros, '0');
  return code === lower ? text : text.toUpperCase();
}

function fieldText(value: Value, code: string, flags: string, width: number, precision: number | undefined): string {
  if (/[diuoxXfFeEgG]/.test(code)) return numberText(value, code, flags, width, precision);
  if (code !== 's' && code !== 'r')
    throw new Error(`"%${code}" is no format. Use %s, %d or %f, and %% for a percent sign`);
  return [...(code === 's' ? str(value) : repr(value))].slice(0, precision).join('');
}

/** Python's `text % values`. */
export function percentFormat(format: string, values: Value): string {
  const unused = isTuple(values) ? [...(values as Value[])] : [values];
  const result = format.replace(
    FIELD,
    (field, key: string | undefined, flags: string, digits: string, places: string | undefined, code: string) => {
      if (field === '%%') return '%';
      if (key === undefined && unused.length === 0) throw new Error('the format has more fields than values');
      const value = key === undefined ? unused.shift() : asDict(values).get(key);
      const width = limited(Number(digits));
      const text = fieldText(value, code, flags, width, places === undefined ? undefined : limited(Number(places)));
      const padding = ' '.repeat(limited(width - [...text].length));
      return flags.includes('-') ? text + padding : padding + text;
    },
  );
  // Python lets a mapping or a list go unused.
  const mayGoUnused = values instanceof Dict || (Array.isArray(values) && !isTuple(values));
  if (unused.length > 0 && !mayGoUnused) throw new Error('the format has fewer fields than values');
  return result;
}
