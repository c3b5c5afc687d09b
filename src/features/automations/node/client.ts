import pLimit from 'p-limit';
import { AUTOMATION } from '../entities.js';
import { automationId } from '../../events/routes.js';
import { type NearMiss, nearMisses } from '../near-misses.js';
import type { AutomationReport } from '../types.js';
import { distinct } from '../../../core/collections/iterables.js';
import { NotFoundError, UsageError } from '../../../util/errors.js';
import { filtersOf } from '../triggers/filters.js';
import { didYouMean } from '../../../util/suggest.js';
import type { Backend } from '../../../platform/backend.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { EVERY_EVENT, readLog } from '../../events/node/read-log.js';
import { readRoutes } from '../../events/node/read-routes.js';

const QUERIES_AT_ONCE = 16;
const EVENTS_SEARCHED = 1000;
const NEAR_MISSES_SHOWN = 5;

/** One trigger of a deployment, with its counts and latest firings. */
export type Automation = AutomationReport;

/** An automation, with the events that nearly set it off. */
export interface AutomationDetails extends Automation {
  /** Recent events that had the right name or the right resources but not both; the latest for each reason. */
  nearMisses: NearMiss[];
}

/** An automation is named by its id, or by its name or its deployment where that leaves no doubt. */
export interface AutomationsClient {
  /** Every automation, or those of one `flow/deployment`. */
  list(filter?: {
    /** Only the automations of this `flow/deployment`. */
    deployment?: string;
  }): Promise<Automation[]>;
  /**
   * What it waits for, its latest firings, and the events that nearly matched.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.automations.inspect('ship/on-payment');
   * ```
   */
  inspect(automation: string): Promise<AutomationDetails>;
  /** Events are ignored from now on, and what the trigger had counted is forgotten. */
  pause(automation: string): Promise<void>;
  /** Listens again. Events that came during the pause stay ignored. */
  resume(automation: string): Promise<void>;
}

export function createAutomationsClient(backend: Backend): AutomationsClient {
  const entity = (id: string) => entityClient(backend, AUTOMATION, id);

  async function resolve(wanted: string): Promise<string> {
    const routes = await readRoutes(backend);
    const ids = routes.map(automationId);
    if (ids.includes(wanted)) return wanted;
    const found = routes.filter(({ name, deployment }) => name === wanted || deployment === wanted).map(automationId);
    if (found.length === 1) return found[0]!;
    if (found.length > 1)
      throw new UsageError(`"${wanted}" fits several automations. Choose one: ${found.join(', ')}.`);
    const hint = didYouMean(wanted, [...ids, ...routes.map(({ name }) => name)]);
    throw new NotFoundError(`There is no automation "${wanted}".${hint || ' "tenuto automation ls" lists them.'}`);
  }

  return {
    async list({ deployment } = {}) {
      const routes = (await readRoutes(backend)).filter(
        (route) => route.deployment === (deployment ?? route.deployment),
      );
      const ids = routes.map(automationId).sort();
      const reports = await pLimit(QUERIES_AT_ONCE).map(ids, (id) => entity(id).read('report', null));
      return reports.filter((report) => report != null);
    },
    async inspect(wanted) {
      const id = await resolve(wanted);
      const [report, events] = await Promise.all([
        entity(id).read('report', null),
        readLog(backend.blobs, { filter: EVERY_EVENT, since: 0, limit: EVENTS_SEARCHED }),
      ]);
      if (!report) throw new NotFoundError(`The automation "${id}" was not fully made. Deploy its deployment again.`);
      const misses = [...distinct(nearMisses(filtersOf(report.trigger), events), ({ reason }) => reason)];
      return { ...report, nearMisses: misses.slice(0, NEAR_MISSES_SHOWN) };
    },
    pause: async (wanted) => void (await entity(await resolve(wanted)).call('setPaused', true)),
    resume: async (wanted) => void (await entity(await resolve(wanted)).call('setPaused', false)),
  };
}
