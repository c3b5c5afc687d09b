/* Reads what a run's code needs from Node, to be recorded with the run. */
import { randomBytes } from 'node:crypto';
import {
  ENVIRONMENT,
  type Needs,
  type Recorded,
  type RecordedValue,
  variableOf,
  type Wanted,
} from '../src/core/runs/recorded.js';
import { warnOnce } from '../src/platform/warn-once.js';
import { recordValue } from './record-value.js';

/** Gives the wanted parts of module-level values, by their names. */
export type ConfigReader = (wanted: [name: string, wanted: Wanted][]) => Promise<Map<string, RecordedValue>>;

const SECRET_NAME =
  /(secrets?|passw(or)?d|passphrase|pass|pwd|token|credentials?|dsn|(api|access|private|secret|signing|encryption)_?key|_key)$/i;
const SECRET_TEXT = /:\/\/[^\s/:@]*:[^\s/@]+@|-----BEGIN [A-Z ]*PRIVATE KEY|(password|secret|token)"?\s*[:=]\s*\S/i;

function secretsIn(value: unknown, path: string): string[] {
  if (typeof value === 'string')
    return value !== '' && (SECRET_NAME.test(path) || SECRET_TEXT.test(value)) ? [path] : [];
  return Object.entries(value ?? {}).flatMap(([key, part]) => secretsIn(part, `${path}.${key}`));
}

/** The paths of the recorded texts that look like secrets, by their names or their form. */
function likelySecrets(recorded: RecordedValue | null, path: string): string[] {
  if (!recorded || 'problem' in recorded) return [];
  if ('value' in recorded) return secretsIn(recorded.value, path);
  return Object.entries(recorded.fields).flatMap(([key, field]) => likelySecrets(field, `${path}.${key}`));
}

export async function recordNeeds(needs: Needs, read: ConfigReader): Promise<Recorded> {
  const recorded: Recorded = needs.randomKey ? { randomKey: randomBytes(32).toString('base64') } : {};
  const needed = Object.entries(needs.config ?? {});
  const values = await read(needed.filter(([name]) => name !== ENVIRONMENT));
  for (const [name, wanted] of needed) {
    const value = name === ENVIRONMENT ? recordValue(process.env, wanted, name) : values.get(name)!;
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
