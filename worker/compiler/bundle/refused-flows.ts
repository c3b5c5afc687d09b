import { refusedFlows } from '../../../src/core/definitions/refusals.js';
import { registry } from '../../../src/core/definitions/registry.js';
import type { SplitError } from '../../../src/core/left-out.js';
import { warnOnce } from '../../../src/platform/warn-once.js';
import { type Refusal, splitError } from '../split/refusal.js';

/** Which flows a bundle holds, and why it lacks the others. */
export interface FlowVerdicts {
  /** The source files that were read. */
  files: string[];
  accepted: string[];
  /** About the accepted flows. */
  warnings: string[];
  /** One for each call of `flow()`. It has no name where only running the code tells that, as in a factory. */
  refused: { name?: string | undefined; refusals: Refusal[] }[];
}

/** Why the flow of this name cannot run, if it cannot. */
export function refusalOf({ accepted, refused }: FlowVerdicts, flowName: string): SplitError | undefined {
  const named = refused.filter(({ name }) => name === flowName);
  const unnamed = accepted.includes(flowName) ? [] : refused.filter(({ name }) => name === undefined);
  const refusals = (named.length > 0 ? named : unnamed).flatMap((each) => each.refusals);
  return refusals.length > 0 ? splitError(refusals, flowName) : undefined;
}

/** The error that lists why each of the refused flows is. */
export const refusalOfAll = ({ refused }: Pick<FlowVerdicts, 'refused'>): SplitError =>
  splitError(refused.flatMap(({ refusals }) => refusals));

/** Records which of the loaded flows the flow code `codeId` lacks, so that calling one gives its refusal. */
export function noteRefusals(verdicts: FlowVerdicts, codeId: string): void {
  for (const [name, { files }] of registry.flows) {
    if (!verdicts.files.includes(files.at(-1) ?? '')) continue;
    const error = refusalOf(verdicts, name);
    if (error) refusedFlows.set(name, { error, codeId });
    else refusedFlows.delete(name);
  }
  const names = [...refusedFlows].filter(([, refused]) => refused.codeId === codeId).map(([name]) => name);
  if (names.length === 0) return;
  warnOnce(
    `Flows that are refused: ${names.join(', ')}. The others run. Calling one gives its reasons, and \`tenuto bundle FILE\` lists them all.`,
  );
}
