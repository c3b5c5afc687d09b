import pLimit from 'p-limit';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { listRecords } from '../../src/features/deployments/node/store.js';
import { DEFAULT_TASK_QUEUE, deploymentId } from '../../src/features/deployments/spec.js';
import { poolRegistry } from '../../src/features/work-pools/node/store.js';
import { poolOfTaskQueue, poolTaskQueue } from '../../src/features/work-pools/work-pool.js';
import type { Backend } from '../../src/platform/backend.js';
import { findWorker } from '../../src/platform/connection/live-pollers.js';
import { type SystemPoller, versionOf } from '../../src/platform/connection/system-workers.js';
import { ownVersion } from '../../src/platform/own-version.js';
import { failed, type Finding, nameSome, ok, warning } from './finding.js';

const READS_AT_ONCE = 8;

export function checkSystemQueue({ target }: Backend, workers: SystemPoller[]): Finding[] {
  if (workers.length === 0) {
    const message = `No worker serves "${SYSTEM_TASK_QUEUE}", so no schedule or trigger fires.`;
    // Scripts are all that many projects on the embedded server run.
    return [(target.embedded ? warning : failed)(message, 'Start any worker: tenuto worker start FILE')];
  }
  const served = ok(`"${SYSTEM_TASK_QUEUE}" is served by ${nameSome(workers.map(({ name }) => name))}.`);
  const others = workers.filter(({ version }) => version !== ownVersion());
  if (others.length === 0) return [served];
  const names = nameSome(others.map((worker) => `${worker.name} (${versionOf(worker)})`));
  const fix = 'Finish the upgrade: workers first, then scripts and commands.';
  return [served, warning(`These workers run another version of Tenuto than this command: ${names}.`, fix)];
}

interface QueueUse {
  deployments: string[];
  /** Whether a deployment that is not paused sends runs there. */
  isActive: boolean;
}

async function readQueueUses(backend: Backend): Promise<Map<string, QueueUse>> {
  const pools = await poolRegistry(backend).list();
  const uses = new Map<string, QueueUse>(
    pools.map(({ key }) => [poolTaskQueue(key), { deployments: [], isActive: false }]),
  );
  for (const { spec, pausedBy } of await listRecords(backend)) {
    const queue = spec.workPoolName ? poolTaskQueue(spec.workPoolName) : (spec.taskQueue ?? DEFAULT_TASK_QUEUE);
    const use = uses.get(queue) ?? { deployments: [], isActive: false };
    uses.set(queue, use);
    use.deployments.push(deploymentId(spec));
    use.isActive ||= pausedBy === null;
  }
  return uses;
}

function howToServe(queue: string): string {
  const pool = poolOfTaskQueue(queue);
  if (pool) return `tenuto worker start --pool ${JSON.stringify(pool)}`;
  if (queue.startsWith('tenuto-serve/')) return 'Start the script that serves it, or delete the deployment.';
  return `tenuto worker start FILE --task-queue ${JSON.stringify(queue)}`;
}

export async function checkQueues(backend: Backend): Promise<Finding[]> {
  const uses = await readQueueUses(backend);
  if (uses.size === 0) return [ok('There are no deployments or work pools.')];
  return pLimit(READS_AT_ONCE).map(uses, async ([queue, { deployments, isActive }]) => {
    const named = `"${queue}"${deployments.length > 0 ? `, the queue of ${nameSome(deployments)}` : ''}`;
    if (await findWorker(backend, queue)) return ok(`A worker serves ${named}.`);
    return (isActive ? failed : warning)(`No worker serves ${named}.`, howToServe(queue));
  });
}
