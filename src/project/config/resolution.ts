import type { Diagnostics } from '../problems.js';
import { literalPlaceholder } from '../templates/placeholders.js';
import type { StepOutputs } from '../templates/step-outputs.js';
import type { StoredValues } from '../templates/stored-values.js';

/** The sources of the values for one deployment's templates. */
export interface Resolution {
  values: StoredValues;
  /** Those of its build and push steps: planned before they run, and known after. */
  outputs: StepOutputs;
  problems: Diagnostics;
  lenient?: boolean;
}

/** Judged by the name alone, so it only makes Tenuto more careful. */
export const looksSecret = (envName: string): boolean =>
  /(^|_)(TOKEN|SECRET|PASSWORD|PASSWD|PASS|PAT|CREDENTIALS?|(API|ACCESS|PRIVATE|SECRET)_?KEY)$/i.test(envName);

/**
 * How a value goes into text that is filled in once more at run time: its braces are escaped, and a block's value
 * that came back in a step's output is replaced by the block's template.
 */
export function insertForLater(text: string, secrets: StoredValues['secrets'], protect = escapeBraces): string {
  const secret = [...secrets.keys()].sort((a, b) => b.length - a.length).find((candidate) => text.includes(candidate));
  if (secret === undefined) return protect(text);
  const rest = text.split(secret).map((part) => part && insertForLater(part, secrets, protect));
  return rest.join(`{{ prefect.blocks.${secrets.get(secret)} }}`);
}

function escapeBraces(text: string): string {
  return text.replaceAll('{{', literalPlaceholder('{{'));
}
