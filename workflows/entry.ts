import { patched, workflowInfo } from '@temporalio/workflow';
import type { FlowDefinition } from '../src/core/definitions/definition.js';
import { createLeftOut, LEFT_OUT_GLOBAL } from '../src/core/left-out.js';
import { NotFoundError } from '../src/util/errors.js';
import type { Json } from '../src/util/json.js';
import type { Launch } from '../src/core/runs/launch.js';
import { type Needs, RECORDED_GLOBAL } from '../src/core/runs/recorded.js';
import { CLASS_OF_GLOBAL, classOf } from '../src/core/values/instance-of.js';
import { didYouMean } from '../src/util/suggest.js';
import { current } from './current.js';
import { createRecordedGlobal, recording, startRecord } from './engine/recorded.js';
import type { Carried } from './flow/handover.js';
import { Execution } from './flow/execution.js';
import './index.js';

const onFault = (error: Error): void => current.execution?.onFault(error);
Object.assign(globalThis, {
  [LEFT_OUT_GLOBAL]: createLeftOut(onFault),
  [RECORDED_GLOBAL]: createRecordedGlobal(onFault),
  [CLASS_OF_GLOBAL]: classOf,
});

interface CodeVersion {
  id: string;
  needs?: Needs | undefined;
  /** Evaluates the user's modules, which registers their flows. */
  load(): void;
}

type Workflow = (...args: never[]) => Promise<unknown>;

/** The newest version for a new run, and for any other the one that its history or its launch names. */
function pinnedVersion(versions: CodeVersion[], wanted: string | undefined): CodeVersion {
  const version = versions.find(({ id }) => (wanted ?? id) === id && patched(`tenuto-code-${id}`));
  if (version) return version;
  // This fails the workflow task and not the run, which waits for a worker that has its code.
  throw new Error('This worker lacks the version of the flow code that the run started with. Share the blob store.');
}

function findFlow(version: CodeVersion): FlowDefinition {
  version.load();
  const { workflowType: name } = workflowInfo();
  const flow = current.flows.get(name);
  if (flow) return flow;
  throw new NotFoundError(
    `This worker has no flow named "${name}".${didYouMean(name, current.flows.keys())} ` +
      'Define flows at module level, in a file that the worker loads. Workers of other files need another task queue.',
  );
}

/** As in the SDK, this fails the workflow task, and the workflow waits for a worker that has it. */
function noSuchWorkflow(): never {
  throw new TypeError(`This worker has no workflow or flow named "${workflowInfo().workflowType}".`);
}

/** A run keeps its record through rollovers, suspensions and retries. `flow-run retry` prepares it afresh. */
function recordFor({ needs }: CodeVersion, launch: Launch | undefined): Promise<void> | undefined {
  const carried = launch?.carried as Carried | undefined;
  const kept = carried?.prepared && { recorded: launch?.recorded };
  return startRecord(needs, carried?.attempt?.seed ?? workflowInfo().runId, kept);
}

/** The workflow function of every flow. `loadOwn` gives the user's plain workflows, whose default export gets any other type. */
export function createFlowWorkflow(
  versions: CodeVersion[],
  { pinned = false, loadOwn }: { pinned?: boolean; loadOwn?: () => Record<string, Workflow> } = {},
): Workflow {
  const newest = versions[0]!;
  if (!newest.needs?.config) current.plainWorkflows = loadOwn?.();
  return async (...args: unknown[]) => {
    const [parameters, given] = args as [Json | undefined, Launch | undefined];
    const version = pinned ? pinnedVersion(versions, given?.code) : newest;
    const recordingNow = recordFor(version, given);
    if (recordingNow) await recordingNow;
    if (loadOwn) {
      const { workflowType } = workflowInfo();
      const own = loadOwn();
      current.plainWorkflows = own;
      const named = Object.hasOwn(own, workflowType) ? own[workflowType] : undefined;
      if (typeof named === 'function') return named(...(args as never[]));
      version.load();
      if (!current.flows.has(workflowType)) return (own.default ?? noSuchWorkflow)(...(args as never[]));
    }
    const launch: Launch = { ...given, version: 1, recorded: recording.recorded };
    const execution = new Execution(parameters ?? {}, launch, pinned ? version.id : undefined);
    current.execution = execution;
    current.parts = execution.parts;
    return execution.execute(() => findFlow(version));
  };
}
