import { UsageError } from '../src/util/errors.js';

/** Commander's parser for an option that may be given several times. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Splits each `KEY=VALUE`. The error quotes nothing, since the text may be a secret. */
export function keyValuePairs(flag: string, texts: string[] = []): [key: string, value: string][] {
  return texts.map((text) => {
    const at = text.indexOf('=');
    if (at < 1) throw new UsageError(`${flag} takes KEY=VALUE, and one was given without its key or its "=".`);
    return [text.slice(0, at).trim(), text.slice(at + 1)];
  });
}
