import { homedir, hostname, tmpdir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { COMPAT_FOLDER } from '../stored-release.js';

const escape = (text: string): string => text.replace(/[^\w/]/g, '\\$&');
const host = escape(hostname());
const checkout = resolve(COMPAT_FOLDER, '../..');

/** What is left if `anonymize` has missed something. */
export const THIS_MACHINE = new RegExp(
  [
    ...[checkout, homedir(), tmpdir(), dirname(process.execPath)].map((path) => `${escape(path)}\\b`),
    `[@ ]${host}\\b`,
  ].join('|'),
);

/** Takes this machine's paths and name out of a text. */
export function anonymize(text: string): string {
  return text
    .replaceAll(process.env.TENUTO_HOME!, '/project/.tenuto')
    .replaceAll(checkout, '/project')
    .replace(new RegExp(`(?<=@| on )${host}(?!\\w)`, 'g'), 'host');
}

/** The same for the JSON of a history, whose payloads are in base64. */
export function anonymizeHistory(json: string): unknown {
  return JSON.parse(json, (key, value: unknown) => {
    if (typeof value !== 'string') return value;
    if (key !== 'data') return anonymize(value);
    return Buffer.from(anonymize(Buffer.from(value, 'base64').toString('latin1')), 'latin1').toString('base64');
  });
}
