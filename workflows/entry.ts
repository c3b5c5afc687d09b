import { patched, workflowInfo } from '@temporalio/workflow';
import type { FlowDefinition } from '../src/core/definitions/definition.js';
import { createLeftOut, LEFT_OUT_GLOBAL } from '../src/core/left-out.js';
import { NotFoundError } from '../src/util/errors.js';
import type { Json } from '../src/util/json.js';
import type { Launch } from '../src/core/runs/launch.js';
import { CLASS_OF_GLOBAL, classOf } from '../src/core/values/instance-of.js';
import { didYouMean } from '../src/util/suggest.js';
import { current } from './current.js';
import { Execution } from './flow/execution.js';
import './index.js';

Object.assign(globalThis, {
  [LEFT_OUT_GLOBAL]: createLeftOut((error) => current.execution?.onFault(error)),
  [CLASS_OF_GLOBAL]: classOf,
});

interface CodeVersion {
  id: string;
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

/** The workflow function of every flow. `own` has the user's plain workflows, whose default export gets any other type. */
export function createFlowWorkflow(
  versions: CodeVersion[],
  { pinned = false, own }: { pinned?: boolean; own?: Record<string, Workflow> } = {},
): Workflow {
  const fallback = own && (own.default ?? noSuchWorkflow);
  current.plainWorkflows = own;
  return async (...args: unknown[]) => {
    if (fallback) {
      versions[0]!.load();
      if (!current.flows.has(workflowInfo().workflowType)) return fallback(...(args as never[]));
    }
    const [parameters, given] = args as [Json | undefined, Launch | undefined];
    const launch: Launch = { ...given, version: 1 };
    const version = pinned ? pinnedVersion(versions, launch.code) : versions[0]!;
    const execution = new Execution(parameters ?? {}, launch, pinned ? version.id : undefined);
    current.execution = execution;
    current.parts = execution.parts;
    return execution.execute(() => findFlow(version));
  };
}
