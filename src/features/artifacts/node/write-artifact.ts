import { EventEmitter } from 'node:events';
import type { LogSource } from '../../../core/runs/sinks.js';
import { writeLog } from '../../../platform/logging/log.js';
import { maskLogLine } from '../../../platform/secrets/revealed.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { NotFoundError, UsageError } from '../../../util/errors.js';
import { processWide } from '../../../util/process-wide.js';
import { progressText } from '../progress-text.js';
import type { ArtifactOrigin, ArtifactWrite } from '../run-protocol.js';
import type { Artifact, ArtifactSummary, ProgressUpdate } from '../types.js';
import { artifactIdOf, putArtifact, readArtifact } from './artifact-store.js';

/** Emits each progress artifact that this process stores, under `run ID` for its flow run. */
export const artifactProgress = processWide(
  'artifactProgress',
  () => new EventEmitter<Record<string, [ArtifactSummary]>>(),
);

/** By id: the latest write that has not ended. */
const writing = processWide('artifactWrites', () => new Map<string, Promise<unknown>>());

/** Writes to one artifact take turns, so that updates which nobody awaits still end with the last. */
async function inTurn(id: string, write: () => Promise<void>): Promise<void> {
  const turn = (writing.get(id) ?? Promise.resolve()).then(write, write);
  writing.set(id, turn);
  try {
    await turn;
  } finally {
    if (writing.get(id) === turn) writing.delete(id);
  }
}

const masked = <T>(value: T): T => JSON.parse(maskLogLine(JSON.stringify(value))) as T;

let lastTime = 0;

/** Never the same twice, so that one process's versions keep their order. */
function timestamp(): string {
  lastTime = Math.max(Date.now(), lastTime + 1);
  return new Date(lastTime).toISOString();
}

function updated(stored: Artifact | undefined, { id, progress, description }: ProgressUpdate): Artifact {
  if (!stored) throw new NotFoundError(`There is no artifact with the id "${id}". It may have been deleted.`);
  if (stored.type !== 'progress') {
    throw new UsageError(`The artifact "${id}" is of type ${stored.type}. Only a progress artifact can be updated.`);
  }
  return { ...stored, ...masked({ description }), progress, data: progress };
}

/** The log gets a line for each tenth of the way. */
function showProgress(artifact: Artifact, before: Artifact | undefined, source: LogSource): void {
  artifactProgress.emit(`run ${artifact.flowRunId}`, artifact);
  const tenthOf = ({ progress }: Artifact): number => Math.floor(progress! / 10);
  if (before && tenthOf(before) === tenthOf(artifact)) return;
  writeLog({ level: 'info', args: ['%s', progressText(artifact)] }, source);
}

/** Gives the artifact's id. A slot that is written again keeps its place among the versions of its key. */
export async function writeArtifact(
  blobs: BlobStore,
  write: ArtifactWrite,
  origin: ArtifactOrigin,
  source: LogSource,
): Promise<string> {
  const id = 'update' in write ? write.update.id : artifactIdOf(write.slot);
  const time = timestamp();
  function changed(stored: Artifact | undefined): Artifact {
    if ('update' in write) return { ...updated(stored, write.update), updated: time };
    const { type, key, ...shown } = write.content;
    const progress = type === 'progress' ? (shown.data as number) : undefined;
    return { id, type, key, progress, created: stored?.created ?? time, updated: time, ...origin, ...masked(shown) };
  }
  await inTurn(id, async () => {
    const stored = await readArtifact(blobs, id);
    const artifact = changed(stored);
    await putArtifact(blobs, artifact);
    if (artifact.type === 'progress') showProgress(artifact, stored, source);
  });
  return id;
}
