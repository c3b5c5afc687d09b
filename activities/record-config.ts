/* Reads what a run's code needs from Node, to be recorded with the run. */
import { randomBytes } from 'node:crypto';
import { types } from 'node:util';
import {
  ENVIRONMENT,
  type Needs,
  type Recorded,
  type RecordedValue,
  variableOf,
  type Wanted,
} from '../src/core/runs/recorded.js';
import { encodeValue } from '../src/core/values/encode.js';
import { warnOnce } from '../src/platform/warn-once.js';

/** Gives the wanted parts of a module-level value. */
export type ConfigReader = (name: string, wanted: Wanted) => Promise<RecordedValue>;

const SECRET_NAME =
  /(secrets?|passw(or)?d|passphrase|pass|pwd|token|credentials?|dsn|(api|access|private|secret|signing|encryption)_?key|_key)$/i;
const SECRET_TEXT = /:\/\/[^\s/:@]*:[^\s/@]+@|-----BEGIN [A-Z ]*PRIVATE KEY|(password|secret|token)"?\s*[:=]\s*\S/i;

const isObject = (value: unknown): value is object => Object(value) === value;
const isLeaf = (value: object): boolean =>
  types.isDate(value) || types.isRegExp(value) || ArrayBuffer.isView(value) || value instanceof URL;

/** The first part of `value` that is not plain data, with what it is. */
function findNonData(value: unknown, path: string, seen = new Set<unknown>()): string | undefined {
  if (typeof value === 'function' || typeof value === 'symbol') return `\`${path}\` is a ${typeof value}`;
  if (!isObject(value) || isLeaf(value) || seen.has(value)) return undefined;
  if (value === process.env) return `\`${path}\` is the whole environment`;
  seen.add(value);
  const isCollection = Array.isArray(value) || types.isMap(value) || types.isSet(value);
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (!isCollection && prototype && Object.getPrototypeOf(prototype)) {
    return `\`${path}\` is an instance of ${value.constructor?.name || 'a class'}`;
  }
  for (const [key, part] of Object.entries(isCollection ? [...(value as Iterable<unknown>)] : value)) {
    const found = findNonData(part, isCollection ? `${path}[${key}]` : `${path}.${key}`, seen);
    if (found) return found;
  }
  return undefined;
}

/** The wanted parts of `value`, and nothing else of it. */
export function recordValue(value: unknown, wanted: Wanted, path: string): RecordedValue {
  const isUnread = wanted !== true && Object.keys(wanted).length === 0;
  if (isUnread && value) return { fields: {} };
  if (wanted !== true && isObject(value) && !Array.isArray(value)) {
    const fields = Object.entries(wanted).map(([key, inner]) => {
      const field: unknown = Reflect.get(value, key);
      return [key, field === undefined && !(key in value) ? null : recordValue(field, inner, `${path}.${key}`)];
    });
    return { fields: Object.fromEntries(fields) as Record<string, RecordedValue | null> };
  }
  const nonData = findNonData(value, path);
  if (!nonData) return { value: encodeValue(value) };
  const problem =
    `A flow uses \`${path}\`, which is worked out in Node, but ${nonData}, and only plain data can be recorded with a run. ` +
    'Have the flow name the properties that it needs, or use the value in a task.';
  return { problem, isObject: true };
}

function secretsIn(value: unknown, path: string): string[] {
  if (typeof value === 'string')
    return value !== '' && (SECRET_NAME.test(path) || SECRET_TEXT.test(value)) ? [path] : [];
  return isObject(value) ? Object.entries(value).flatMap(([key, part]) => secretsIn(part, `${path}.${key}`)) : [];
}

/** The paths of the recorded texts that look like secrets, by their names or their form. */
function likelySecrets(recorded: RecordedValue | null, path: string): string[] {
  if (!recorded || 'problem' in recorded) return [];
  if ('value' in recorded) return secretsIn(recorded.value, path);
  return Object.entries(recorded.fields).flatMap(([key, field]) => likelySecrets(field, `${path}.${key}`));
}

export async function recordNeeds(needs: Needs, read: ConfigReader): Promise<Recorded> {
  const recorded: Recorded = needs.randomKey ? { randomKey: randomBytes(32).toString('base64') } : {};
  for (const [name, wanted] of Object.entries(needs.config ?? {})) {
    const value = name === ENVIRONMENT ? recordValue(process.env, wanted, name) : await read(name, wanted);
    recorded.config = { ...recorded.config, [name]: value };
    for (const path of likelySecrets(value, variableOf(name))) {
      warnOnce(
        `A flow reads \`${path}\`, which looks like a secret. What flows read is recorded in the history of each run. ` +
          'Read it in the task that needs it.',
      );
    }
  }
  return recorded;
}
