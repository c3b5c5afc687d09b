import type { S3 } from '@aws-sdk/client-s3';
import { messageOf, UsageError } from '../../util/errors.js';
import { cannotAccess } from '../../util/store-failure.js';
import { checkKey, checkPrefix } from './blob-key.js';
import { type BlobData, type BlobEntry, type BlobStore, bytesOf } from './blob-store.js';
import { StorageError } from './errors.js';
import { createS3Client } from './s3-client.js';

const NOT_FOUND = 404;
const CONFLICT = 409;
const PRECONDITION_FAILED = 412;
const NOT_IMPLEMENTED = 501;

const statusOf = (error: unknown): number | undefined =>
  (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;

export class S3Store implements BlobStore {
  private readonly bucket: string;
  private readonly root: string;
  private client?: Promise<S3>;

  constructor(readonly location: string) {
    const [, bucket, path] = /^s3:\/\/([\w.-]+)\/(.+)$/.exec(location) ?? [];
    // The URL is not quoted back, since a wrong one may hold credentials.
    if (!bucket)
      throw new UsageError('TENUTO_STORAGE is no s3://BUCKET/PREFIX. Credentials go in the AWS_* variables.');
    this.bucket = bucket;
    this.root = `${path}/`;
  }

  async put(key: string, data: BlobData): Promise<void> {
    const object = this.object(key);
    await this.request('write', key, (s3) => s3.putObject({ ...object, Body: bytesOf(data) }));
  }

  async get(key: string): Promise<Buffer | undefined> {
    const object = this.object(key);
    return this.request('read', key, async (s3) => {
      try {
        const bytes = await (await s3.getObject(object)).Body!.transformToByteArray();
        return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
      } catch (error) {
        if ((error as Error).name === 'NoSuchKey') return undefined;
        throw error;
      }
    });
  }

  async delete(key: string): Promise<void> {
    const object = this.object(key);
    await this.request('delete', key, (s3) => s3.deleteObject(object));
  }

  async deleteIfUnchanged({ key, revision }: BlobEntry): Promise<boolean> {
    const object = this.object(key);
    return this.request('delete', key, async (s3) => {
      try {
        // The first check is for servers that ignore or lack conditional deletes.
        if ((await s3.headObject(object)).ETag !== revision) return false;
        await s3.deleteObject({ ...object, IfMatch: revision }).catch((error: unknown) => {
          if (statusOf(error) !== NOT_IMPLEMENTED) throw error;
          return s3.deleteObject(object);
        });
        return true;
      } catch (error) {
        if ([NOT_FOUND, CONFLICT, PRECONDITION_FAILED].includes(statusOf(error) ?? 0)) return false;
        throw error;
      }
    });
  }

  async *list(prefix: string): AsyncIterable<BlobEntry> {
    const folder = { Bucket: this.bucket, Prefix: this.root + checkPrefix(prefix) };
    let next: string | undefined;
    do {
      const page = await this.request('list', prefix, (s3) => s3.listObjectsV2({ ...folder, ContinuationToken: next }));
      for (const { Key, Size, LastModified, ETag } of page.Contents ?? []) {
        // Consoles make empty objects that stand for folders.
        if (Key!.endsWith('/')) continue;
        yield { key: Key!.slice(this.root.length), bytes: Size!, modified: LastModified!, revision: ETag! };
      }
      next = page.NextContinuationToken;
    } while (next);
  }

  private object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.root + checkKey(key) };
  }

  private async request<T>(verb: string, key: string, send: (s3: S3) => Promise<T>): Promise<T> {
    this.client ??= createS3Client();
    const s3 = await this.client;
    try {
      return await send(s3);
    } catch (error) {
      // No `cause`: the SDK's errors carry the signed request, and errors end up in histories.
      throw new StorageError(
        `${cannotAccess(verb, key, this.location)}: ${messageOf(error) || (error as Error).name}. ` +
          'Check that the bucket exists, and the AWS settings (credentials, AWS_REGION, AWS_ENDPOINT_URL_S3).',
      );
    }
  }
}
