import type { Applied } from './apply-deployment.js';
import type { BackfillOptions } from '../backfill.js';
import { type Deployment, toDeployment } from '../deployment.js';
import { type DeploymentRunOptions, toRunRequest } from '../run-options.js';
import type { DeploymentInput } from '../spec.js';
import { noteWithdrawnBlocks } from './declared-blocks.js';
import { deploymentEntity, deploymentIndex, findRecord, limitChanges, listRecords, readRecord } from './store.js';
import type { FlowRun } from '../../../core/runs/flow-run.js';
import type { NamedSchedule } from '../../schedules/schedule.js';
import { applyTriggers } from '../../automations/node/apply-triggers.js';
import type { Backend } from '../../../platform/backend.js';
import { flowRunHandle } from '../../flow-runs/node/flow-run-handle.js';
import { setLimit } from '../../limits/node/limiter.js';

interface BackfilledTick {
  /** The schedule that the tick belongs to. */
  slug: string;
  /** When the tick was due, in ISO 8601. */
  scheduledTime: string;
  /** The id of the tick's run. Absent in a dry run. */
  id?: string;
  /** False if the tick had a run already. Absent in a dry run. */
  isNew?: boolean;
}

/** Every `id` is `flow/deployment`. */
export interface DeploymentsClient {
  /** Creates or updates a deployment, with none of the flow's code. */
  apply(deployment: DeploymentInput): Promise<Applied>;
  /** Every deployment in the namespace. */
  list(): Promise<Deployment[]>;
  /** Its settings and its last 50 revisions. Throws if there is no such deployment. */
  inspect(id: string): Promise<Deployment>;
  /**
   * Starts a run, and does not wait for it.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.deployments.run('greet/hourly', { parameters: { name: 'Ada' } });
   * ```
   */
  run<T = unknown>(id: string, options?: DeploymentRunOptions): Promise<FlowRun<T>>;
  /** Stops its schedules. Runs can still be started by hand and by triggers. */
  pause(id: string): Promise<Deployment>;
  /** Lets its schedules fire again. */
  resume(id: string): Promise<Deployment>;
  /** Removes it with its schedules and triggers. Runs that exist are left alone. */
  delete(id: string): Promise<void>;
  /** `next` is the next tick that will fire, if any. */
  listSchedules(id: string): Promise<(NamedSchedule & { next: string | null })[]>;
  /** With no slug, every schedule. */
  pauseSchedule(id: string, slug?: string): Promise<Deployment>;
  /** Lets a paused schedule fire again. With no slug, every schedule. */
  resumeSchedule(id: string, slug?: string): Promise<Deployment>;
  /** Starts a run for each past tick that has none. */
  backfill(id: string, options: BackfillOptions): Promise<BackfilledTick[]>;
}

// The calendar and schema libraries are loaded only by the calls that need them.
const starting = () => import('./start-deployment-run.js');
const backfilling = () => import('../backfill.js');

export function createDeploymentsClient(backend: Backend): DeploymentsClient {
  async function setPaused(id: string, by: 'operator' | null): Promise<Deployment> {
    const record = await readRecord(backend, id);
    return toDeployment(record.pausedBy === by ? record : await deploymentEntity(backend, id).call('setPaused', by));
  }

  async function setActive(id: string, slug: string | undefined, active: boolean): Promise<Deployment> {
    const slugs = (await backfilling()).schedulesOf(await readRecord(backend, id), slug).map((each) => each.slug);
    return toDeployment(await deploymentEntity(backend, id).call('setSchedulesActive', { slugs, active }));
  }

  async function remove(id: string): Promise<void> {
    // The index goes last, so that a delete which was cut short can be repeated.
    if (!(await deploymentIndex(backend).has(id))) await readRecord(backend, id);
    await noteWithdrawnBlocks(backend, (await findRecord(backend, id))?.spec);
    await applyTriggers(backend, id, []);
    await deploymentEntity(backend, id).delete();
    await setLimit(backend, { kind: 'deployment', name: id }, null);
    await deploymentIndex(backend).delete(id);
  }

  return {
    apply: async (input) => (await import('./apply-deployment.js')).applyDeployment(backend, input),
    list: async () => (await listRecords(backend)).map(toDeployment),
    inspect: async (id) => toDeployment(await readRecord(backend, id)),
    async run(id, options = {}) {
      const request = toRunRequest(id, options);
      return flowRunHandle(backend, (await (await starting()).startDeploymentRun(backend, request)).id);
    },
    pause: (id) => setPaused(id, 'operator'),
    resume: (id) => setPaused(id, null),
    delete: (id) => limitChanges(backend, () => remove(id)),
    async listSchedules(id) {
      const [{ schedules, pausedBy }, { ticksOf }] = await Promise.all([
        readRecord(backend, id),
        import('../../schedules/ticks.js'),
      ]);
      return schedules.map((schedule) => {
        const [next] = schedule.active && !pausedBy ? ticksOf(schedule, Date.now(), 1) : [];
        return { ...schedule, next: next === undefined ? null : new Date(next).toISOString() };
      });
    },
    pauseSchedule: (id, slug) => setActive(id, slug, false),
    resumeSchedule: (id, slug) => setActive(id, slug, true),
    async backfill(id, options) {
      const record = await readRecord(backend, id);
      const ticks: BackfilledTick[] = [];
      for (const tick of (await backfilling()).ticksToBackfill(record, options, Date.now())) {
        const run = options.dryRun ? undefined : await (await starting()).startTickRun(backend, record.spec, tick);
        ticks.push({ slug: tick.schedule.slug, scheduledTime: new Date(tick.at).toISOString(), ...run });
      }
      return ticks;
    },
  };
}
