import { join, resolve } from 'node:path';
import { UsageError } from '../../util/errors.js';
import { type Environment, setting, tenutoHome } from '../settings.js';
import type { BlobStore } from './blob-store.js';
import { FolderStore } from './folder-store.js';
import { S3Store } from './s3-store.js';

const URL_SCHEME = /^([a-z][a-z\d+.-]+):\/\//i;

/** Each namespace has its own part of the store, so that pruning one cannot harm another. */
export function blobStoreLocation(namespace: string, env: Environment = process.env): string {
  const root = setting('TENUTO_STORAGE', env) ?? join(tenutoHome(env), 'blobs');
  if (/^s3:\/\/(\/|$)/.test(root))
    throw new UsageError('TENUTO_STORAGE names no bucket. Set it to s3://BUCKET/PREFIX.');
  const part = encodeURIComponent(namespace).replace(/^\./, '%2E');
  return URL_SCHEME.test(root) ? `${root.replace(/\/+$/, '')}/${part}` : resolve(root, part);
}

export function openBlobStore(location: string): BlobStore {
  const scheme = URL_SCHEME.exec(location)?.[1];
  if (scheme === undefined) return new FolderStore(location);
  if (scheme === 's3') return new S3Store(location);
  throw new UsageError(`TENUTO_STORAGE starts with ${scheme}://. Set it to a folder, or to s3://BUCKET/PREFIX.`);
}
