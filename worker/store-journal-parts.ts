/*
 * The sealed parts of a journal are further arguments of its run's workflow, each a reference to a payload in the blob
 * store. The SDK fetches them, and a prune sees them, as with any large value. But the SDK would encode and store every
 * one again at each continue-as-new. So the sandbox puts a marker in the place of each part that it was given, and
 * the references are put back here, after the codecs.
 */
import { type Payload, StorageDriverClaim } from '@temporalio/common';
import { encodeReferencePayload } from '@temporalio/common/lib/internal-non-workflow/index';
import type { coresdk } from '@temporalio/proto';
import type { Worker } from '@temporalio/worker';
import { FIRST_PART_ARGUMENT, SAME_PART } from '../src/core/runs/journal-parts.js';
import type { Backend } from '../src/platform/backend.js';
import type { BlobStore } from '../src/platform/storage/blob-store.js';
import { STORAGE_DRIVER, storePayload } from '../src/platform/storage/data-converter.js';

/** With room for a payload converter's own framing. */
const MAX_MARKER_BYTES = 1024;

type Activation = coresdk.workflow_activation.IWorkflowActivation;
type Completion = coresdk.workflow_completion.IWorkflowActivationCompletion;

interface CodecRunner {
  encodeCompletion(completion: Completion): Promise<Completion>;
}

/** Private methods of the SDK's worker. */
interface WorkerInternals {
  handleActivation(run: unknown, step: { activation: Activation }): Promise<unknown>;
  createWorkflow(activation: Activation, start: unknown, codecs: CodecRunner): Promise<unknown>;
}

/** Whatever its size: parts that a codec has shrunk would otherwise add up in the history. */
async function storePart(blobs: BlobStore, part: Payload): Promise<Payload> {
  const { claimData } = await storePayload(blobs, part);
  const claim = new StorageDriverClaim(claimData);
  return encodeReferencePayload({ driverName: STORAGE_DRIVER, claim, sizeBytes: part.data?.length ?? 0 });
}

const nextArguments = ({ successful }: Completion): Payload[] | null | undefined =>
  successful?.commands?.find((command) => command.continueAsNewWorkflowExecution)?.continueAsNewWorkflowExecution!
    .arguments;

/** `given` are the parts that the execution began with, as its history has them. */
function passPartsOn(worker: Worker, blobs: BlobStore, codecs: CodecRunner, given: Payload[]): void {
  const { payloadConverter } = worker.options.loadedDataConverter;
  const isSamePart = (payload: Payload): boolean =>
    (payload.data?.length ?? 0) <= MAX_MARKER_BYTES && payloadConverter.fromPayload(payload) === SAME_PART;
  const encodeCompletion = codecs.encodeCompletion.bind(codecs);
  codecs.encodeCompletion = async (completion) => {
    const areSame = nextArguments(completion)?.slice(FIRST_PART_ARGUMENT).map(isSamePart) ?? [];
    const encoded = await encodeCompletion(completion);
    for (const [index, isSame] of areSame.entries()) {
      const args = nextArguments(encoded)!;
      const place = FIRST_PART_ARGUMENT + index;
      args[place] = isSame ? given[index]! : await storePart(blobs, args[place]!);
    }
    return encoded;
  };
}

/** Stores each part of a flow run's journal once. Call it before the worker runs. */
export function storeJournalParts(worker: Worker, { blobs }: Backend, isFlow = (_type: string): boolean => true): void {
  const internals = worker as unknown as WorkerInternals;
  const handleActivation = internals.handleActivation.bind(worker);
  const createWorkflow = internals.createWorkflow.bind(worker);
  /** By Temporal's run id, for the flow runs that are taking their first step. */
  const referencesOf = new Map<string, Payload[]>();

  internals.handleActivation = (run, step) => {
    const { runId, jobs } = step.activation;
    const start = run === undefined && jobs?.find((job) => job.initializeWorkflow)?.initializeWorkflow;
    if (!start || !isFlow(start.workflowType!)) return handleActivation(run, step);
    referencesOf.set(runId!, start.arguments?.slice(FIRST_PART_ARGUMENT) ?? []);
    return handleActivation(run, step).finally(() => referencesOf.delete(runId!));
  };

  internals.createWorkflow = (activation, start, codecs) => {
    const references = referencesOf.get(activation.runId!);
    if (references) passPartsOn(worker, blobs, codecs, references);
    return createWorkflow(activation, start, codecs);
  };
}
