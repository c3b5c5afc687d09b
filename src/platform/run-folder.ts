import { logKeyOf } from './logging/log-store.js';

export const RUN_BLOBS = 'runs/';

/** Where a flow run keeps blobs besides its log. A prune removes them once Temporal no longer has the run. */
export const runFolderOf = (flowRunId: string): string => `${RUN_BLOBS}${logKeyOf(flowRunId)}/`;
