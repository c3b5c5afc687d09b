import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Connection } from '@temporalio/client';
import { expect, onTestFinished, test } from 'vitest';
import { backendService } from '../../src/platform/backend-service.js';
import { LOGS, storeLogLine, storeLogsIn } from '../../src/platform/logging/log-store.js';
import { FolderStore } from '../../src/platform/storage/folder-store.js';
import { createBackend } from '../../worker/backend.js';

test('closing a backend closes its services, newest first, and stores its log lines even if one fails', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-close-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  // A lazy connection that makes no call needs no server.
  const target = { address: '127.0.0.1:0', namespace: 'default', embedded: true };
  const backend = await createBackend(Connection.lazy({ address: target.address }), target, folder);
  const blobs = new FolderStore(folder);
  const closed: string[] = [];
  const older = backendService(() => ({ close: () => void closed.push('older') }));
  const newer = backendService(() => ({
    close() {
      closed.push('newer');
      throw new Error('stuck');
    },
  }));
  expect(older(backend)).toBe(older(backend));
  newer(backend);
  storeLogsIn(blobs);
  storeLogLine('run', 'a line\n');

  await expect(backend.close()).rejects.toThrow('stuck');

  const segments: string[] = [];
  for await (const { key } of blobs.list(LOGS)) segments.push(String(await blobs.get(key)));
  expect(closed).toEqual(['newer', 'older']);
  expect(segments).toEqual(['{"version":1,"flowRunId":"run"}\na line\n']);
});
