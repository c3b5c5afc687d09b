import { AsyncLocalStorage } from '@temporalio/workflow';
import { labelOf } from '../src/core/definitions/definition.js';
import { UsageError } from '../src/util/errors.js';
import type { Side } from '../src/core/side.js';
import { current, currentEngine, followScope } from './current.js';
import { logFromFlow } from './engine/sinks.js';
import { checkNotShadowed, startFromPlainWorkflow, startPlainWorkflowTimer } from './plain-workflow.js';
import { guarded, withSlotsInFlow } from './limits/concurrency.js';

// Made on first use, since every store in the process slows every promise down.
let tagStore: InstanceType<typeof AsyncLocalStorage<readonly string[]>> | undefined;
export const tags = (): readonly string[] => tagStore?.getStore() ?? [];

export function nodeOnly(what: string, fix = 'Call it in a task.'): never {
  throw new UsageError(`${what} does not work inside a flow. ${fix}`);
}

export const sandboxSide: Side = {
  isSandbox: true,
  define(definition) {
    if (current.engine?.scope && current.execution)
      nodeOnly(`Defining ${labelOf(definition)}`, 'Move it to module level.');
    if (definition.kind === 'flow') current.flows.set(definition.name, definition);
  },
  submit: (target, args) => followScope(currentEngine().scope.submit(guarded(checkNotShadowed(target)), args, tags())),
  map: (target, args) => followScope(currentEngine().scope.map(guarded(checkNotShadowed(target)), args, tags())),
  startFlow: (...start) =>
    current.execution
      ? nodeOnly('start()', 'Call the flow, or its submit(), to run it as a subflow.')
      : startFromPlainWorkflow(...start, tags()),
  visualize: () => nodeOnly('visualize()', 'Call it from a script.'),
  control: () => nodeOnly('Pausing, resuming or cancelling another run'),
  startTimer: (...timer) =>
    current.execution ? currentEngine().startTimer(...timer) : startPlainWorkflowTimer(...timer),
  withSlots(ask, fn) {
    const engine = currentEngine();
    const result = withSlotsInFlow(engine, ask, fn);
    // A flow run sees its releases out before it closes. A workflow of the user's own would not.
    return current.execution ? result : result.finally(() => engine.slots.sent);
  },
  withTags: (more, fn) => (tagStore ??= new AsyncLocalStorage()).run([...tags(), ...more], fn),
  emit: (event) => currentEngine().events.emit(event),
  context: () => current.engine?.context ?? {},
  log: (entry) => logFromFlow(current.engine, entry),
  pause(request, schema) {
    if (current.execution) return current.execution.pauses.fromFlow(request, schema);
    throw new UsageError('Only a flow can pause. In a workflow of your own, wait for a signal.');
  },
};
