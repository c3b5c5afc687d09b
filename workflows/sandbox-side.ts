import { AsyncLocalStorage, patched } from '@temporalio/workflow';
import { labelOf, type Target } from '../src/core/definitions/definition.js';
import type { RunFutureList } from '../src/core/futures/future-list.js';
import { quietly, type RunFuture } from '../src/core/futures/future.js';
import { UsageError } from '../src/util/errors.js';
import type { Side } from '../src/core/side.js';
import { current, currentParts, followScope, scopeIfOpen } from './current.js';
import type { FlowScope } from './engine/flow-scope.js';
import { logFromFlow } from './engine/sinks.js';
import { abortable, warnIfSkipped } from './flow/skipped-calls.js';
import { loadTransactions } from './flow/load-transactions.js';
import { checkNotShadowed, startFromPlainWorkflow, startPlainWorkflowTimer } from './plain-workflow.js';
import { guarded, withSlotsInFlow } from './limits/concurrency.js';

// Made on first use, since every store in the process slows every promise down.
let tagStore: InstanceType<typeof AsyncLocalStorage<readonly string[]>> | undefined;
export const tags = (): readonly string[] => tagStore?.getStore() ?? current.execution?.inheritedTags ?? [];

export function nodeOnly(what: string, fix = 'Call it in a task.'): never {
  throw new UsageError(`${what} does not work inside a flow. ${fix}`);
}

const currentScope = (): FlowScope => currentParts().engine.scope;

function called(target: Target): Target {
  warnIfSkipped(() => labelOf(target.definition));
  return guarded(checkNotShadowed(target));
}

function call(how: 'submit' | 'map', given: Target, args: unknown[]): RunFuture | RunFutureList {
  const target = called(given);
  const submit = (enclosed: Target): RunFuture | RunFutureList => currentScope()[how](enclosed, args, tags());
  return followScope(current.transactions?.enclose(target, submit) ?? submit(target));
}

export const sandboxSide: Side = {
  isSandbox: true,
  define(definition) {
    if (scopeIfOpen() && current.execution) nodeOnly(`Defining ${labelOf(definition)}`, 'Move it to module level.');
    if (definition.kind === 'flow') current.flows.set(definition.name, definition);
  },
  submit: (target, args) => call('submit', target, args) as RunFuture,
  map: (target, args) => call('map', target, args) as RunFutureList,
  transaction: (fn, options) => loadTransactions().transaction(fn, options),
  shield: (fn) => loadTransactions().shield(fn),
  startFlow: (...start) =>
    current.execution
      ? nodeOnly('start()', 'Call the flow, or its submit(), to run it as a subflow.')
      : startFromPlainWorkflow(...start, tags()),
  visualize: () => nodeOnly('visualize()', 'Call it from a script.'),
  control: () => nodeOnly('Pausing, resuming or cancelling another run'),
  startTimer(seconds, onFire, onAbort) {
    if (!current.execution) return startPlainWorkflowTimer(seconds, onFire, onAbort);
    // Only a sleep can be aborted. The other timers are timeouts.
    if (onAbort && warnIfSkipped(() => 'sleep()')) abortable(new Promise(() => undefined)).catch(onAbort);
    return currentParts().timers.start(seconds, onFire, onAbort);
  },
  startFutureTimeout(seconds, onFire) {
    // 0.1.0 ignored this timeout. With an identity of its own, it renumbers no timer in such a run's journal.
    if (!patched('tenuto-future-timeout')) return () => undefined;
    return currentParts().timers.start(seconds, onFire, undefined, 'future timeout');
  },
  withSlots(ask, fn) {
    warnIfSkipped(() => 'A call of concurrency() or rateLimit()');
    const { engine, holds, slots } = currentParts();
    const result = withSlotsInFlow({ engine, holds }, ask, fn);
    // A flow run waits for its releases to be sent before it closes. A plain workflow must wait here.
    return current.execution ? result : result.finally(() => slots.sent);
  },
  withTags(more, fn) {
    tagStore ??= new AsyncLocalStorage();
    return tagStore.run([...tags(), ...more], fn);
  },
  emit: (event) => currentParts().events.emit(event),
  context: () => current.parts?.engine.context ?? {},
  log: (entry) => logFromFlow(current.parts?.engine, entry),
  restart(parameters) {
    if (!current.execution)
      throw new UsageError('Only a flow can restart. In a workflow of your own, call continueAsNew().');
    warnIfSkipped(() => 'restartFlowRun()');
    current.execution.requestRestart(parameters);
    return new Promise(() => undefined);
  },
  pause(request, schema) {
    if (!current.execution)
      throw new UsageError('Only a flow can pause. In a workflow of your own, wait for a signal.');
    const key = request.key ?? current.transactions?.nextPauseKey();
    return quietly(
      abortable(current.execution.pauses.fromFlow(key === undefined ? request : { ...request, key }, schema)),
    );
  },
};
