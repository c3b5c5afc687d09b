import type * as Sdk from '@aws-sdk/client-s3';
import { UsageError } from '../../util/errors.js';
import { setting } from '../settings.js';

/** An S3 client under AWS's own settings. The SDK is an optional peer, loaded on first use. */
export async function createS3Client(config: Sdk.S3ClientConfig = {}): Promise<Sdk.S3> {
  const { S3 } = await import('@aws-sdk/client-s3').catch((cause: unknown) => {
    throw new UsageError('S3 needs the package @aws-sdk/client-s3. Add it: npm install @aws-sdk/client-s3', { cause });
  });
  // Servers other than Amazon's seldom have a host name for each bucket.
  const forcePathStyle = Boolean(config.endpoint ?? setting('AWS_ENDPOINT_URL_S3') ?? setting('AWS_ENDPOINT_URL'));
  const requestHandler = { connectionTimeout: 10_000, socketTimeout: 120_000 };
  return new S3({ forcePathStyle, followRegionRedirects: true, requestHandler, ...config });
}
