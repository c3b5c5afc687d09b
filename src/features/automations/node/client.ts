import pLimit from 'p-limit';
import { AUTOMATION } from '../entities.js';
import { automationId, type Route } from '../../events/routes.js';
import type { AutomationOptions } from '../actions/types.js';
import { idOfRoute, isStandalone } from '../ids.js';
import { type NearMiss, nearMisses } from '../near-misses.js';
import type { AutomationReport, SaveOutcome } from '../types.js';
import { distinct } from '../../../core/collections/iterables.js';
import { NotFoundError, UsageError } from '../../../util/errors.js';
import { filtersOf } from '../triggers/filters.js';
import { didYouMean } from '../../../util/suggest.js';
import { flag } from '../../../util/validation/checks.js';
import { checkOptions } from '../../../util/validation/options.js';
import type { Backend } from '../../../platform/backend.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { EVERY_EVENT, readLog } from '../../events/node/read-log.js';
import { readRoutes } from '../../events/node/read-routes.js';
import { createStandalones, deleteStandalone } from './standalone.js';

const QUERIES_AT_ONCE = 16;
const EVENTS_SEARCHED = 1000;
const NEAR_MISSES_SHOWN = 5;

/** A deployment's trigger or a standalone automation, with its counts and latest firings. */
export type Automation = AutomationReport;

/** An automation, with the events that nearly set it off. */
export interface AutomationDetails extends Automation {
  /** Recent events that had the right name or the right resources but not both; the latest for each reason. */
  nearMisses: NearMiss[];
}

/** An automation is named by its id, or by its name or its deployment where that leaves no doubt. */
export interface AutomationsClient {
  /**
   * Makes a standalone automation, which is live on return. Replacing one that differs takes `overwrite`.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * await client.automations.create({
   *   name: 'failures',
   *   trigger: { expect: 'prefect.flow-run.Failed' },
   *   actions: [{ type: 'send-notification', block: 'slack-webhook/alerts' }],
   * });
   * ```
   */
  create(
    automation: AutomationOptions,
    options?: {
      /** Replaces an automation of that name, which is otherwise a `UsageError`. Default false. */
      overwrite?: boolean;
    },
  ): Promise<{
    /** Its name. */
    id: string;
    /** `unchanged` if it was there already, with the same settings. */
    outcome: SaveOutcome;
  }>;
  /** Removes a standalone automation. Its pending actions get one more attempt. */
  delete(automation: string): Promise<void>;
  /** Every automation, or those of one `flow/deployment`. */
  list(filter?: {
    /** Only the automations of this `flow/deployment`. Empty text gives the standalone ones. */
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
  /** Events are ignored from now on, and what the trigger had counted is forgotten. What it had collected fires. */
  pause(automation: string): Promise<void>;
  /** Listens again. Events that came during the pause stay ignored. */
  resume(automation: string): Promise<void>;
}

export async function findRoute(backend: Backend, wanted: string): Promise<Route> {
  const routes = await readRoutes(backend);
  const exact = routes.find((route) => idOfRoute(route) === wanted);
  if (exact) return exact;
  const triggers = routes.filter((route) => !isStandalone(route));
  const found = triggers.filter(({ name, deployment }) => name === wanted || deployment === wanted);
  if (found.length > 1) {
    throw new UsageError(`"${wanted}" fits several automations. Choose one: ${found.map(idOfRoute).join(', ')}.`);
  }
  // Messages about a backlog name an automation by its route.
  const only = found[0] ?? routes.find((route) => automationId(route) === wanted);
  if (only) return only;
  const hint = didYouMean(wanted, [...routes.map(idOfRoute), ...triggers.map(({ name }) => name)]);
  throw new NotFoundError(`There is no automation "${wanted}".${hint || ' "tenuto automation ls" lists them.'}`);
}

export function createAutomationsClient(backend: Backend): AutomationsClient {
  const entity = (id: string) => entityClient(backend, AUTOMATION, id);
  const resolve = async (wanted: string): Promise<string> => automationId(await findRoute(backend, wanted));

  return {
    async create(input, options = {}) {
      checkOptions(options, { overwrite: flag }, 'automations.create()');
      // The parser of templates is loaded only here.
      const automation = (await import('./read-automation.js')).readAutomation(input);
      return (await createStandalones(backend, [automation], options.overwrite ?? false))[0]!;
    },
    async delete(wanted) {
      const route = await findRoute(backend, wanted);
      if (isStandalone(route)) return deleteStandalone(backend, idOfRoute(route));
      throw new UsageError(
        `"${idOfRoute(route)}" is a trigger of the deployment ${route.deployment}. Deploy that without it, or pause it.`,
      );
    },
    async list({ deployment } = {}) {
      const routes = (await readRoutes(backend)).filter(
        (route) => deployment === undefined || deployment === (isStandalone(route) ? '' : route.deployment),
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
      if (!report)
        throw new NotFoundError(`The automation "${wanted}" is only partly there. Deploy or delete it again.`);
      const misses = [...distinct(nearMisses(filtersOf(report.trigger), events), ({ reason }) => reason)];
      return { ...report, nearMisses: misses.slice(0, NEAR_MISSES_SHOWN) };
    },
    pause: async (wanted) => void (await entity(await resolve(wanted)).call('setPaused', true)),
    resume: async (wanted) => void (await entity(await resolve(wanted)).call('setPaused', false)),
  };
}
