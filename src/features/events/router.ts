import { automationId, type Route } from './routes.js';
import { relatedResources } from './create-event.js';
import { type EventFilter, matchesPatterns, matchesRelated, matchesResources } from './match.js';
import { stateEventName } from './state-events.js';
import { RESOURCE_ID, RESOURCE_ROLE, type EventOrigin, type StateChange, type TenutoEvent } from './types.js';

/** Users choose event names, so there is no end to them. */
const NAMES_CACHED = 1000;

type Listener = { automation: string; filter: EventFilter };

const TASK_RUN = 'prefect.task-run.';

function mayNameTaskRun({ match }: EventFilter): boolean {
  const heads = match[RESOURCE_ID]?.map((pattern) => (pattern.startsWith('!') ? '' : pattern.split('*')[0]!));
  return heads?.some((head) => head.startsWith(TASK_RUN) || TASK_RUN.startsWith(head)) ?? true;
}

export class Router {
  private readonly listeners: Listener[];
  private readonly byName = new Map<string, Listener[]>();
  private readonly taskStates = new WeakMap<EventOrigin, Map<string, boolean>>();

  constructor(routes: Route[]) {
    this.listeners = routes.flatMap((route) =>
      route.filters.map((filter) => ({ automation: automationId(route), filter })),
    );
  }

  private listenersOf(name: string): Listener[] {
    let listeners = this.byName.get(name);
    if (listeners) return listeners;
    listeners = this.listeners.filter(({ filter }) => matchesPatterns(filter.events, name));
    if (this.byName.size < NAMES_CACHED) this.byName.set(name, listeners);
    return listeners;
  }

  /**
   * False when no automation can want this change, so that its event need not be built. The items of a map share
   * their context and their task, and get their answer from one look at the routes.
   */
  mayWant(run: EventOrigin, { name, taskRun }: StateChange): boolean {
    if (this.listeners.length === 0) return false;
    if (!taskRun) return this.listenersOf(stateEventName(false, name)).length > 0;
    const answers = this.taskStates.get(run) ?? new Map<string, boolean>();
    if (!answers.has(name)) {
      const listeners = this.listenersOf(stateEventName(true, name));
      const related =
        listeners.length === 0
          ? []
          : relatedResources({ ...run, taskRun }).filter((other) => other[RESOURCE_ROLE] !== 'task-run');
      const fits = ({ filter }: Listener) =>
        mayNameTaskRun(filter) && filter.matchRelated.every((wanted) => matchesRelated(wanted, related));
      this.taskStates.set(run, answers.set(name, listeners.some(fits)));
    }
    return answers.get(name)!;
  }

  /** The ids of the automations that want the event. */
  route(event: TenutoEvent): Set<string> {
    const wanting = this.listenersOf(event.event).filter(({ filter }) => matchesResources(filter, event));
    return new Set(wanting.map(({ automation }) => automation));
  }
}
