/* What a flow sends to Node about its artifacts. The answers are stored in histories. */
import type { ArtifactContent, ArtifactSummary, ProgressUpdate } from './types.js';

export const ARTIFACTS_ACTIVITY = 'tenuto:artifacts';

/** The run that makes an artifact. */
export type ArtifactOrigin = Pick<ArtifactSummary, 'flowRunId' | 'flowName' | 'taskRunId' | 'taskRunName'>;

/** `slot` is the same whenever the call that makes the artifact is repeated, and the id is derived from it. */
export type ArtifactWrite = { slot: string; content: ArtifactContent } | { update: ProgressUpdate };

export interface ArtifactsRequest {
  version: 1;
  origin: ArtifactOrigin;
  flowRunName: string;
  writes: ArtifactWrite[];
}

export type ArtifactOutcome = { id: string } | { refusal: string; isNotFound?: boolean };

/** Numbers an attempt's artifacts within each type and key, so that one which is left out renumbers few others. */
export function nextSlot(counts: Map<string, number>, { type, key = '' }: ArtifactContent): string {
  const kind = `${type} ${key}`;
  const count = counts.get(kind) ?? 0;
  counts.set(kind, count + 1);
  return `${kind} ${count}`;
}
