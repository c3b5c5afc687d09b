import { processWide } from '../../util/process-wide.js';

/** By name, the flows that the split refused, each with the version of the flow code that lacks it. */
export const refusedFlows = processWide('refusedFlows', () => new Map<string, { error: Error; codeId: string }>());

/** Throws the flow's refusal, if it has one. A run that is pinned to earlier `code` is not affected. */
export function checkNotRefused(flowName: string, code?: string): void {
  const refused = refusedFlows.get(flowName);
  if (refused && (code ?? refused.codeId) === refused.codeId) throw refused.error;
}
