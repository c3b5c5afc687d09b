import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { userCacheDir } from '../../src/platform/settings.js';
import { tempDir } from './paths.js';
import { startProcess } from './processes.js';

const PACKAGES = ['moto[s3]==5.2.7', 'flask==3.1.3', 'flask-cors==6.0.5'];

function installMoto(): string {
  const folder = join(userCacheDir(), 'moto-5.2.7');
  if (existsSync(folder)) return folder;
  mkdirSync(userCacheDir(), { recursive: true });
  const scratch = mkdtempSync(`${folder}-`);
  try {
    execFileSync('python3', ['-m', 'pip', 'install', '--quiet', '--no-compile', '--target', scratch, ...PACKAGES], {
      stdio: 'pipe',
    });
    if (!existsSync(folder)) renameSync(scratch, folder);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}

/**
 * Starts moto, an S3 server, on loopback with one bucket, and points this test file and its children at it.
 * None of the developer's own AWS settings apply afterwards.
 */
export async function useLocalS3(bucket: string): Promise<{ endpoint: string }> {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  const noFile = join(tempDir(), 'none');
  Object.assign(process.env, {
    AWS_ACCESS_KEY_ID: 'testing',
    AWS_SECRET_ACCESS_KEY: 'testing',
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
    AWS_CONFIG_FILE: noFile,
    AWS_SHARED_CREDENTIALS_FILE: noFile,
  });
  const moto = startProcess('python3', ['-m', 'moto.server', '-H', '127.0.0.1', '-p', '0'], {
    env: { PYTHONPATH: installMoto() },
  });
  const endpoint = /http:\/\/127\.0\.0\.1:\d+/.exec(await moto.waitFor('Running on http://127.0.0.1'))![0];
  process.env.AWS_ENDPOINT_URL = endpoint;
  const { ok, status } = await fetch(`${endpoint}/${bucket}`, { method: 'PUT' });
  if (!ok) throw new Error(`moto refused to create the bucket: HTTP ${status}`);
  return { endpoint };
}
