import type { Scalar } from './tree.js';

const NULL = /^(|~|null|Null|NULL)$/;
const TRUE = /^(true|True|TRUE|yes|Yes|YES|on|On|ON)$/;
const FALSE = /^(false|False|FALSE|no|No|NO|off|Off|OFF)$/;
const DECIMAL = /^[-+]?((0|[1-9]\d*(_\d+)*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?$/;
const PREFIXED = /^0(x[\da-fA-F]+|o[0-7]+|b[01]+)$/;
const TIMESTAMP = /^(\d{4})-(\d\d?)-(\d\d?)(?:[Tt]| +)(\d\d?):(\d\d:\d\d(?:\.\d+)?) *(?:(Z)|([-+])(\d\d?)(:\d\d)?)?$/;

function isoTimestamp([, year, month, day, hour, rest, utc, sign, zoneHour, zoneMinute]: RegExpExecArray): string {
  const two = (digits = ''): string => digits.padStart(2, '0');
  const zone = sign ? `${sign}${two(zoneHour)}${zoneMinute ?? ':00'}` : (utc ?? '');
  return `${year}-${two(month)}-${two(day)}T${two(hour)}:${rest}${zone}`;
}

/**
 * What an unquoted value means. Booleans are those of Prefect's YAML 1.1 reader. Whatever a number would spoil
 * (`007`, `12:30`, an id of twenty digits) stays text, and a timestamp becomes ISO 8601 text.
 */
export function plainScalar(source: string): Scalar {
  if (NULL.test(source)) return null;
  if (TRUE.test(source)) return true;
  if (FALSE.test(source)) return false;
  if (DECIMAL.test(source) || PREFIXED.test(source)) {
    const number = Number(source.replaceAll('_', ''));
    return Number.isSafeInteger(number) || (Number.isFinite(number) && source.includes('.')) ? number : source;
  }
  const timestamp = TIMESTAMP.exec(source);
  return timestamp ? isoTimestamp(timestamp) : source;
}
