import { Client, type Connection } from '@temporalio/client';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import type { Backend, TemporalTarget } from '../../src/platform/backend.js';
import { findWorker } from '../../src/platform/connection/live-pollers.js';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import { withBlobStorage } from '../../src/platform/storage/shared-storage.js';
import { TenutoError } from '../../src/util/errors.js';
import type { PayloadCodec } from '@temporalio/common';

const READS = /^(count|describe|get|list|query)[A-Z]/;

/** A read that could be made only by starting a worker, or by restoring one of Tenuto's workflows. */
export class NotReadableError extends TenutoError {}

async function refuseChange(): Promise<never> {
  throw new NotReadableError(
    "One of Tenuto's long-lived workflows has ended. A worker restores it when it is next used.",
  );
}

function allowOnlyReads({ workflowService }: Connection): void {
  for (const name in workflowService) {
    const isRequest = /Workflow|Activity|MultiOperation/.test(name);
    if (isRequest && !READS.test(name)) Reflect.set(workflowService, name, refuseChange);
  }
}

/** Unlike any other, it registers no search attribute, starts no worker, and writes nothing. It takes `connection` over. */
export function readOnlyBackend(
  connection: Connection,
  target: TemporalTarget,
  store: BlobStore,
  payloadCodecs: PayloadCodec[],
): Backend {
  allowOnlyReads(connection);
  const blobs = { ...store, put: refuseChange, delete: refuseChange, deleteIfUnchanged: refuseChange };
  const dataConverter = withBlobStorage({ payloadCodecs }, blobs, () => false);
  const backend: Backend = {
    target,
    temporal: new Client({ connection, namespace: target.namespace, dataConverter }),
    dataConverter,
    blobs,
    hasSearchAttributes: false,
    async withSystemWorker(work) {
      if (await findWorker(backend, SYSTEM_TASK_QUEUE)) return work();
      throw new NotReadableError('This can be read only while a worker runs.');
    },
    close: () => connection.close(),
  };
  return backend;
}
