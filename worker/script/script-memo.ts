import { SCRIPT_MEMO, START_MEMO } from '../../src/core/runs/run-record.js';
import { digest } from '../../src/core/values/digest.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { processFingerprint } from './fingerprint.js';

/** The memo of a script's run. It replaces that of `startFlowRun`, so it must hash the parameters as that does. */
export const scriptMemo = (parameters: unknown): Record<string, string> => ({
  [START_MEMO]: digest(JSON.stringify(encodeValue(parameters ?? {}, { sortKeys: true, lenient: true }))),
  [SCRIPT_MEMO]: processFingerprint(),
});
