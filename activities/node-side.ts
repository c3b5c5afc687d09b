import { randomUUID } from 'node:crypto';
import { definingFiles } from '../src/platform/defining-files.js';
import { isFlowTarget, type Target } from '../src/core/definitions/definition.js';
import { parkIfLoading } from '../src/platform/flow-file-loading.js';
import { register } from '../src/core/definitions/registry.js';
import { UsageError } from '../src/util/errors.js';
import { RunFutureList } from '../src/core/futures/future-list.js';
import { RunFuture } from '../src/core/futures/future.js';
import type { Scope } from '../src/core/scope.js';
import { writeLog } from '../src/platform/logging/log.js';
import type { Side } from '../src/core/side.js';
import { startLongTimer } from '../src/util/long-timer.js';
import { writeArtifactFromNode } from './artifacts/task-artifacts.js';
import { recordAssets } from './assets/record.js';
import { checkDeclaredAssets } from './assets/run-assets.js';
import { contexts, currentContext, logSourceOf, type Services } from './context.js';
import { emitFromNode } from './events/emit.js';
import { withSlotsInNode } from './limits/concurrency.js';
import { noteWhereDefined } from './task/changed-arguments.js';
import { type FlowCaller, LocalScope } from './task/local-scope.js';

/** The parts of Node's side that need a client or a worker. */
interface FlowRunning {
  services: Services;
  callFlow: FlowCaller;
  startFlow: Side['startFlow'];
  visualize: Side['visualize'];
  /** Called with the files on the stack of a flow call, while that stack still exists. */
  noteCaller(files: string[]): void;
}

export function createNodeSide({ services, callFlow, startFlow, visualize, noteCaller }: FlowRunning): Side {
  let scriptScope: Scope | undefined;

  function currentScope(): Scope {
    const { run, sketch } = currentContext();
    if (sketch) return sketch;
    if (run) return run.childScope(() => new LocalScope(`${run.id}.`, run.context, callFlow));
    // No interceptor sees these runs, so they go to the recorder directly.
    scriptScope ??= new LocalScope(`${randomUUID()}.`, { services, onTaskEnd: recordAssets }, callFlow);
    return scriptScope;
  }

  function isParked(target: Target): boolean {
    if (!isFlowTarget(target)) return false;
    const { flowRun, run } = currentContext();
    if (!flowRun && !run && parkIfLoading()) return true;
    noteCaller(definingFiles());
    return false;
  }

  const tags = (): readonly string[] => currentContext().tags ?? [];

  return {
    isSandbox: false,
    withSlots: (ask, fn) => withSlotsInNode(services, ask, fn),
    shield: async <T>(fn: () => T): Promise<Awaited<T>> => await fn(),
    async transaction<T>(fn: () => T): Promise<Awaited<T>> {
      if (currentContext().sketch) return await fn();
      throw new UsageError(
        'Only a flow can open a transaction, since only its run outlives a crash. Move transaction() into a flow. ' +
          'The tasks that a task calls take part in the transaction around that task.',
      );
    },
    context: currentContext,
    emit: (event) => emitFromNode(currentContext(), services, event),
    writeArtifact: (write) => writeArtifactFromNode(currentContext(), services, write),
    async control() {
      const [{ runControl }, backend] = await Promise.all([
        import('../src/features/flow-runs/node/run-control.js'),
        (currentContext().services ?? services).backend(),
      ]);
      return runControl(backend);
    },
    log(entry, context) {
      if (!currentContext().sketch) writeLog(entry, logSourceOf(context));
    },
    visualize: (...args) => parkIfLoading() ?? visualize(...args),

    get pause() {
      const { sketch } = currentContext();
      return sketch && (() => sketch.skip());
    },

    get restart() {
      const { sketch } = currentContext();
      return sketch && (() => sketch.restart());
    },

    define(definition) {
      checkDeclaredAssets(definition);
      const { run } = currentContext();
      definition.files = definingFiles();
      if (!run) noteWhereDefined(definition);
      // A task that is defined inside a task is private to that run.
      if (!run || definition.kind === 'flow') register(definition);
    },

    submit(target, args) {
      if (isParked(target)) return new RunFuture(currentScope(), 0, target.definition.name);
      return currentScope().submit(target, args, tags());
    },

    map: (target, args) => (isParked(target) ? new RunFutureList() : currentScope().map(target, args, tags())),

    startFlow(target, parameters, options) {
      if (isParked(target)) return new Promise(() => undefined);
      if (currentContext().sketch) throw new UsageError('start() does not work inside a flow. Call the flow.');
      if (!target.waitFor) return startFlow(target, parameters, options);
      throw new UsageError(`start() cannot wait for futures. Await them first, or use submit().`);
    },

    startTimer(seconds, onFire, onAbort) {
      const { sketch } = currentContext();
      // Only a sleep can be aborted. It is skipped, while a timeout is left to run.
      if (sketch && onAbort) {
        void sketch.skip().then(onFire);
        return () => undefined;
      }
      const signal = onAbort && currentContext().run?.signal;
      const stop = (): void => {
        clear();
        signal?.removeEventListener('abort', abort);
      };
      const abort = (): void => {
        stop();
        onAbort!(signal!.reason);
      };
      const clear = startLongTimer(seconds, () => {
        stop();
        onFire();
      });
      if (signal?.aborted) abort();
      else signal?.addEventListener('abort', abort);
      return stop;
    },

    withTags(more, fn) {
      const context = Object.create(currentContext(), { tags: { value: [...tags(), ...more] } }) as object;
      return contexts.run(context, fn);
    },
  };
}
