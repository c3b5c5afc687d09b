import type { Backend } from '../../src/client/backend.js';
import type { DeploymentActivities } from '../../src/deployments/activities.js';
import { deploymentId } from '../../src/deployments/spec.js';
import { messageOf, TenutoError } from '../../src/errors.js';
import { logWarning } from '../../src/logging/log.js';
import { StorageError } from '../../src/storage/errors.js';

const starting = () => import('../../src/deployments/start-deployment-run.js');

export function createDeploymentActivities(backend: Backend): DeploymentActivities {
  return {
    startDeploymentRun: async (request) => (await starting()).startDeploymentRun(backend, request),

    // A fault that no retry can mend is logged and passed over, or it would block every change to the deployment.
    async fireTicks({ spec, schedules, from, to }) {
      const [{ dueTicks }, { startTickRun }] = await Promise.all([
        import('../../src/schedules/due-ticks.js'),
        starting(),
      ]);
      const warn = (slug: string, error: unknown): void => {
        if (!(error instanceof TenutoError) || error instanceof StorageError) throw error;
        logWarning(`The schedule "${slug}" of ${deploymentId(spec)} could not fire: ${messageOf(error)}`);
      };
      const { due, next } = dueTicks(schedules, from, to, warn);
      // One at a time, so that runs which wait for a slot do so in the order of their ticks.
      for (const tick of due) await startTickRun(backend, spec, tick).catch((error) => warn(tick.schedule.slug, error));
      return next;
    },
  };
}
