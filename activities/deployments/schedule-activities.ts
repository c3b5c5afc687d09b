import type { Backend } from '../../src/platform/backend.js';
import type { DeploymentActivities } from '../../src/features/deployments/activities.js';
import { deploymentId } from '../../src/features/deployments/spec.js';
import { countTick } from '../../src/features/schedules/tick-counts.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { StorageError } from '../../src/platform/storage/errors.js';

const starting = () => import('../../src/features/deployments/node/start-deployment-run.js');

export function createDeploymentActivities(backend: Backend): DeploymentActivities {
  return {
    startDeploymentRun: async (request) => (await starting()).startDeploymentRun(backend, request),

    // An error that no retry can fix is logged and skipped, or it would block every change to the deployment.
    async fireTicks({ spec, schedules, from, to }) {
      const [{ dueTicks }, { startTickRun }] = await Promise.all([
        import('../../src/features/schedules/due-ticks.js'),
        starting(),
      ]);
      const warn = (slug: string, error: unknown): void => {
        if (!(error instanceof TenutoError) || error instanceof StorageError) throw error;
        logWarning(`The schedule "${slug}" of ${deploymentId(spec)} could not fire: ${messageOf(error)}`);
      };
      const { due, next } = dueTicks(schedules, from, to, warn);
      // One at a time, so that runs which wait for a slot do so in the order of their ticks.
      for (const tick of due) {
        await startTickRun(backend, spec, tick).catch((error) => warn(tick.schedule.slug, error));
        countTick(tick.at, Date.now());
      }
      return next;
    },
  };
}
