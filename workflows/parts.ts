/* The one place that builds an engine and its parts, and connects them. A new feature adds its part here. */
import { patched, workflowInfo } from '@temporalio/workflow';
import type { Target } from '../src/core/definitions/definition.js';
import type { RunFuture } from '../src/core/futures/future.js';
import { stateEntry } from '../src/core/run-logger.js';
import type { State } from '../src/core/states/state.js';
import { Engine, type SavedParts, type Supervisor } from './engine/engine.js';
import { FlowScope } from './engine/flow-scope.js';
import type { JournalState } from './engine/journal.js';
import { logFromFlow } from './engine/sinks.js';
import { Subflows } from './engine/subflows.js';
import { TaskDispatcher } from './engine/task-dispatcher.js';
import { activityTransport } from './engine/task-transport.js';
import { Timers } from './engine/timers.js';
import { FlowEvents } from './events/run-events.js';
import type { Holds } from './limits/holds.js';
import type { ParkedTasks } from './limits/parked-tasks.js';
import { FlowSlots } from './limits/slots.js';

export interface WorkflowParts {
  engine: Engine;
  subflows: Subflows;
  events: FlowEvents;
  timers: Timers;
  slots: FlowSlots;
  holds: Holds;
  parkedTasks: ParkedTasks;
  /** Run ids count within an attempt, so those of a later attempt include `attempt`. */
  openScope(attempt: string | undefined): void;
}

interface PartsOptions {
  /** False for a plain workflow. */
  isFlowRun: boolean;
  journal?: Partial<JournalState> | undefined;
  saved?: SavedParts | undefined;
  holdersAbove?: string[] | undefined;
}

export function createParts(supervisor: Supervisor, options: PartsOptions): WorkflowParts {
  const { isFlowRun, journal, saved, holdersAbove } = options;
  const engine = new Engine(supervisor, journal);
  const slots = new FlowSlots(engine, (error) => supervisor.onFault(error), saved?.slots);
  const { holds, parkedTasks } = slots;
  const holdsBack = (target: Target): boolean => holds.holdsBack(target);
  const noteUnstarted: FlowScope['noteUnstarted'] = (...run) => engine.scope.noteUnstarted(...run);
  const slotHolders = (): string[] | undefined =>
    holds.hasRunHold ? [...(holdersAbove ?? []), workflowInfo().workflowId] : holdersAbove;
  const subflows = new Subflows({ engine, isFlowRun, holdsBack, slotHolders, noteUnstarted });
  const tasks = new TaskDispatcher({
    engine,
    isFlowRun,
    transport: activityTransport(engine),
    parkedTasks,
    holdsBack,
    applySlotUpdates: (updates) => slots.applyUpdates(updates),
    noteUnstarted,
  });
  const events = new FlowEvents(engine);
  const timers = new Timers(engine);
  // This order decides the order of commands, which a replay checks. Add new parts at the end.
  engine.add(subflows, tasks, events, slots, timers);

  function reportUnstarted(future: RunFuture, state: State): void {
    const { id, name, number } = future;
    if (!engine.journal.isReplaying) events.announceUnstarted(future, state);
    logFromFlow(engine, stateEntry(state), { taskName: name, taskRunId: id, taskRunName: `${name}-${number}` });
  }

  function openScope(attempt: string | undefined): void {
    const idPrefix = `${workflowInfo().workflowId}.${attempt ? `${attempt}-` : ''}`;
    // A flow run must find its subflows again in later executions, which a marker in one history would not reach.
    const shortensIds = (): boolean => (isFlowRun ? engine.prepared.hasShortIds === true : patched('tenuto-short-ids'));
    engine.scope = new FlowScope(idPrefix, { engine, tasks, subflows, reportUnstarted, shortensIds });
  }

  return { engine, subflows, events, timers, slots, holds, parkedTasks, openScope };
}
