import { createHash } from 'node:crypto';
import { contextOfFlowRun } from '../src/features/events/run-context.js';
import type { Json } from '../src/util/json.js';
import { type FlowRunRef, MAX_INLINE_PARAMETERS } from '../src/core/runs/protocol.js';
import { flowRunInfoOf } from '../src/core/runs/run-info.js';
import type { BlobStore } from '../src/platform/storage/blob-store.js';
import { StorageError } from '../src/platform/storage/errors.js';
import { decodeValue } from '../src/core/values/decode.js';
import type { NodeContext, Services } from './context.js';

const RECENT_LIMIT = 32;
const recent = new Map<string, Json>();

/** Every task of a run can read its parameters. Large ones are stored once, rather than sent with each task. */
export async function shareParameters(blobs: BlobStore, value: Json): Promise<FlowRunRef['parameters']> {
  const text = JSON.stringify({ version: 1, value });
  if (text.length <= MAX_INLINE_PARAMETERS) return { value };
  const blob = `parameters/${createHash('sha256').update(text).digest('hex')}`;
  // The timestamp lets a prune tell this write from an earlier one of the same parameters.
  await blobs.put(blob, JSON.stringify({ version: 1, value, stored: Date.now() }), { durable: true });
  return { blob };
}

async function fetchParameters(blobs: BlobStore, key: string): Promise<Json | undefined> {
  if (recent.has(key)) return recent.get(key);
  const blob = await blobs.get(key);
  if (!blob) return undefined;
  if (recent.size >= RECENT_LIMIT) recent.delete(recent.keys().next().value!);
  recent.set(key, (JSON.parse(blob.toString()) as { value: Json }).value);
  return recent.get(key);
}

/** The context of code that runs in Node on behalf of a flow run. */
export async function flowContextOf(ref: FlowRunRef, services: Services): Promise<NodeContext> {
  const shared = ref.parameters;
  const encoded = 'value' in shared ? shared.value : await fetchParameters(services.blobs(), shared.blob);
  let parameters: unknown;
  const flowRun = flowRunInfoOf(ref, () => {
    if (encoded !== undefined) {
      parameters ??= decodeValue(encoded);
      return parameters;
    }
    throw new StorageError(
      `The parameters of flow run ${ref.id} are not in this worker's blob store, ${services.blobs().location}. ` +
        "Set TENUTO_STORAGE to the store that the flow's worker uses.",
    );
  });
  const { deployment, logPrints, blockGrants, refreshesCache } = ref;
  return { flowRun, deployment, origin: contextOfFlowRun(ref), services, logPrints, blockGrants, refreshesCache };
}
