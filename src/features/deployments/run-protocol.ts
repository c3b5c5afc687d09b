/* What a flow that runs a deployment asks of Node. It is stored in histories. */
import type { Json } from '../../util/json.js';
import type { RunReport } from '../../core/runs/protocol.js';
import type { DeploymentRunRequest } from './run-request.js';

export const DEPLOYMENT_RUN_ACTIVITY = 'tenuto:deployment-run';

/** Starts a run, or looks at one that has been started. With `isRepeat`, an earlier execution may have started it. */
export type DeploymentRunQuestion = { start: DeploymentRunRequest; isRepeat?: boolean } | { id: string };

/** Where the run stands, or the encoded error that says why there is none. */
export type DeploymentRunAnswer = (RunReport & { id: string }) | { refusal: Json; state: { type: 'FAILED' } };
