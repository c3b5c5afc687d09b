import { inParallel } from '../../util/in-parallel.js';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import type { S3 } from '@aws-sdk/client-s3';
import { getPath } from '../../core/collections/paths.js';
import { messageOf, TenutoError } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';
import { createS3Client } from '../../platform/storage/s3-client.js';
import { projectFiles } from '../project-files.js';
import { logLine, StepError, type ExecOptions } from '../run-program.js';

interface S3Folder {
  bucket: string;
  folder: string;
  /** The fields of Prefect's AWS and MinIO credentials. What is absent comes from AWS's own settings. */
  settings: JsonObject;
}

const AT_ONCE = 16;

const prefixOf = (folder: string): string => folder.replace(/^(\.?\/)+|^\.$/, '').replace(/([^/])\/*$/, '$1/');

async function withS3(place: S3Folder, { env = process.env }: ExecOptions, work: (s3: S3) => Promise<void>) {
  const first = (...paths: string[]): string | undefined =>
    paths.map((path) => getPath({ ...place.settings, env }, path)).flatMap((value) => (value ? String(value) : []))[0];
  const accessKeyId = first('aws_access_key_id', 'minio_root_user');
  const secretAccessKey = first('aws_secret_access_key', 'minio_root_password') ?? '';
  const config = {
    region: first('region_name', 'env.AWS_REGION', 'env.AWS_DEFAULT_REGION') ?? 'us-east-1',
    profile: first('profile_name'),
    endpoint: first(
      'endpoint_url',
      'aws_client_parameters.endpoint_url',
      'env.AWS_ENDPOINT_URL_S3',
      'env.AWS_ENDPOINT_URL',
    ),
    credentials: accessKeyId ? { accessKeyId, secretAccessKey, sessionToken: first('aws_session_token') } : undefined,
  };
  const s3 = await createS3Client(config);
  try {
    await work(s3);
  } catch (error) {
    if (error instanceof TenutoError) throw error;
    const cause = messageOf(error) || (error as Error).name;
    throw new StepError(`s3://${place.bucket}/${place.folder}: ${cause}. Check the bucket and the credentials.`);
  } finally {
    s3.destroy();
  }
}

/** Uploads the project's files. Nothing in the bucket is deleted. */
export async function pushFolder(place: S3Folder, execOptions: ExecOptions, ignoreFile?: string): Promise<void> {
  const files = await projectFiles(execOptions, ignoreFile);
  await withS3(place, execOptions, async (s3) => {
    async function upload(file: string): Promise<void> {
      const object = { Bucket: place.bucket, Key: prefixOf(place.folder) + file };
      const Body = await readFile(join(execOptions.directory, file));
      await s3.putObject({ ...object, Body }, { abortSignal: execOptions.signal });
    }
    await inParallel(files, AT_ONCE, upload);
  });
  logLine(`Pushed ${files.length} files to s3://${place.bucket}/${place.folder}`, execOptions);
}

export async function pullFolder(place: S3Folder, execOptions: ExecOptions): Promise<void> {
  const [Bucket, Prefix] = [place.bucket, prefixOf(place.folder)];
  const options = { abortSignal: execOptions.signal };
  const root = resolve(execOptions.directory);
  await withS3(place, execOptions, async (s3) => {
    async function download(Key: string): Promise<void> {
      const file = join(root, Key.slice(Prefix.length));
      if (!file.startsWith(join(root, sep)))
        throw new StepError(`The object ${Key} leads out of the folder. Delete it.`);
      const bytes = await (await s3.getObject({ Bucket, Key }, options)).Body!.transformToByteArray();
      await mkdir(dirname(file), { recursive: true });
      await writeFile(file, bytes);
    }
    const keys: string[] = [];
    let ContinuationToken: string | undefined;
    do {
      const page = await s3.listObjectsV2({ Bucket, Prefix, ContinuationToken }, options);
      keys.push(...(page.Contents ?? []).map(({ Key }) => Key!).filter((key) => !key.endsWith('/')));
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
    if (keys.length === 0)
      throw new StepError(`s3://${Bucket}/${Prefix} is empty. Push the project, or correct "folder".`);
    await inParallel(keys, AT_ONCE, download);
  });
}
