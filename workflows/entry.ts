import { patched, workflowInfo } from '@temporalio/workflow';
import type { FlowDefinition } from '../src/core/definitions/definition.js';
import { createLeftOut, LEFT_OUT_GLOBAL } from '../src/core/left-out.js';
import { NotFoundError } from '../src/util/errors.js';
import type { Json } from '../src/util/json.js';
import type { JournalPart } from '../src/core/runs/journal-parts.js';
import type { Launch } from '../src/core/runs/launch.js';
import { type Needs, RECORDED_GLOBAL } from '../src/core/runs/recorded.js';
import { CLASS_OF_GLOBAL } from '../src/core/values/instance-of.js';
import { didYouMean } from '../src/util/suggest.js';
import { current } from './current.js';
import { classOfInSandbox } from './engine/host-instances.js';
import { isPlainWorkflow, isRefusedFlow } from './engine/plugin-worker.js';
import { RefusedOnThisWorker } from './engine/missing-code.js';
import { createRecordedGlobal, recording, startRecord } from './engine/recorded.js';
import { whenEvicted } from './engine/sandbox-internals.js';
import type { Carried } from './flow/handover.js';
import { Execution } from './flow/execution.js';
import { loadOptional } from './optional-modules.js';
import './index.js';

const onFault = (error: Error): void => current.execution?.onFault(error);
Object.assign(globalThis, {
  [LEFT_OUT_GLOBAL]: createLeftOut(onFault),
  [RECORDED_GLOBAL]: createRecordedGlobal(onFault, (message) => current.execution?.warnOnce(message)),
  [CLASS_OF_GLOBAL]: classOfInSandbox,
});

interface CodeVersion {
  id: string;
  needs?: Needs | undefined;
  /** Evaluates the user's modules, which registers their flows. */
  load(): void;
}

type Reruns = typeof import('./reruns/index.js');
type Workflow = (...args: never[]) => Promise<unknown>;
type Workflows = Record<string, Workflow>;
type FlowArguments = [parameters?: Json, launch?: Launch, ...journalParts: JournalPart[]];

/** The newest version for a new run, and for any other the one that its history or its launch names. */
function pinnedVersion(versions: CodeVersion[], wanted: string | undefined): CodeVersion {
  const version = versions.find(({ id }) => (wanted ?? id) === id && patched(`tenuto-code-${id}`));
  if (version) return version;
  // This fails the workflow task and not the run, which waits for a worker that has its code.
  throw new Error('This worker lacks the version of the flow code that the run started with. Share the blob store.');
}

function findFlow(version: CodeVersion): FlowDefinition {
  const { workflowType: name } = workflowInfo();
  if (isRefusedFlow()) throw new RefusedOnThisWorker(name);
  version.load();
  const flow = current.flows.get(name);
  if (flow) return flow;
  throw new NotFoundError(
    `This worker has no flow named "${name}".${didYouMean(name, current.flows.keys())} ` +
      'Define flows at module level, in a file that the worker loads. Workers of other files need another task queue.',
  );
}

/** As in the SDK, this fails the workflow task, and the workflow waits for a worker that has it. */
async function noSuchWorkflow(): Promise<never> {
  throw new TypeError(`This worker has no workflow or flow named "${workflowInfo().workflowType}".`);
}

/** A run keeps its record through rollovers, suspensions and retries. `flow-run retry` prepares it afresh. */
function recordFor({ needs }: CodeVersion, launch: Launch | undefined): Promise<void> | undefined {
  const carried = launch?.carried as Carried | undefined;
  const kept = carried?.prepared && { recorded: launch?.recorded };
  return startRecord(needs, carried?.attempt?.seed ?? workflowInfo().runId, kept);
}

function runFlow(version: CodeVersion, [parameters, given, ...parts]: FlowArguments, code?: string): Promise<unknown> {
  const launch: Launch = { ...given, version: 1, recorded: recording.recorded };
  const execution = new Execution(parameters ?? {}, launch, parts, code);
  current.execution = execution;
  current.parts = execution.parts;
  // The sandbox's globals and V8's optimized code keep a run's modules for a good while after its end.
  whenEvicted(() => {
    execution.parts.engine.journal.release();
    current.execution = undefined;
    current.parts = undefined;
  });
  if (launch.rerun) loadOptional<Reruns>('reruns').reuseCalls(execution.parts.engine, launch.rerun, onFault);
  return execution.execute(() => findFlow(version));
}

/** The workflow function of every flow. */
export function createFlowWorkflow(versions: CodeVersion[], { pinned = false } = {}): Workflow {
  return async (...args: FlowArguments) => {
    const version = pinned ? pinnedVersion(versions, args[1]?.code) : versions[0]!;
    const recordingNow = recordFor(version, args[1]);
    if (recordingNow) await recordingNow;
    return runFlow(version, args, pinned ? version.id : undefined);
  };
}

/** The exports of a bundle for the plugin. `loadOwn` gives the user's plain workflows, whose default export gets any other type. */
export function createWorkflows(version: CodeVersion, loadOwn?: () => Workflows): Workflows {
  if (!loadOwn) return { default: createFlowWorkflow([version]) };
  if (isPlainWorkflow()) {
    current.plainWorkflows = loadOwn();
    return { default: noSuchWorkflow, ...current.plainWorkflows };
  }
  // A module may read configuration as it loads, so with any, a flow's modules are loaded once its run has recorded it.
  const loadedNow = version.needs?.config ? {} : loadOwn();
  current.plainWorkflows = loadedNow;
  async function flowOrOwn(...args: FlowArguments): Promise<unknown> {
    const recordingNow = recordFor(version, args[1]);
    if (recordingNow) await recordingNow;
    const { workflowType } = workflowInfo();
    const own = loadOwn!();
    current.plainWorkflows = own;
    const named = Object.hasOwn(own, workflowType) ? own[workflowType] : undefined;
    if (typeof named === 'function') return named(...(args as unknown as never[]));
    version.load();
    const isFlow = current.flows.has(workflowType) || isRefusedFlow();
    return isFlow ? runFlow(version, args) : (own.default ?? noSuchWorkflow)(...(args as unknown as never[]));
  }
  return { ...loadedNow, default: flowOrOwn };
}
