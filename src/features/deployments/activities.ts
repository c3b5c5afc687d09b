import type { DeploymentRecord } from './deployment.js';
import type { DeploymentRunRequest } from './run-request.js';

export interface DeploymentActivities {
  startDeploymentRun(request: DeploymentRunRequest): Promise<{ id: string }>;
  /** Starts runs for the ticks from `from` to `to`, or the first of them. Gives the first tick not yet dealt with. */
  fireTicks(input: Pick<DeploymentRecord, 'spec' | 'schedules'> & { from: number; to: number }): Promise<number | null>;
}
