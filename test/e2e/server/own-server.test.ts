import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createSecureServer } from 'node:http2';
import { createServer } from 'node:net';
import { join } from 'node:path';
import type { Connection } from '@temporalio/client';
import { msToTs } from '@temporalio/common/lib/time';
import { describe, expect, test } from 'vitest';
import { openBackend } from '../../../worker/backend.js';
import { connectWorker } from '../../../worker/native-connection.js';
import { afterFile, tempDir, testBackend, uniqueName } from '../../support/index.js';
import { closedPort, listen } from '../../support/loopback.js';
import { startClient } from './helpers.js';

const { target, temporal } = await testBackend();
const { workflowService, operatorService } = temporal.connection as Connection;

async function newNamespace(): Promise<string> {
  const namespace = uniqueName('own');
  await workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod: msToTs('1 day') });
  return namespace;
}

/** A TLS front for the real server, which lets only one API key through. */
async function secureFront(apiKey: string): Promise<{ port: number; certificate: string }> {
  const [key, certificate] = ['key.pem', 'certificate.pem'].map((name) => join(tempDir(), name)) as [string, string];
  const subject = ['-subj', '/CN=front', '-addext', 'subjectAltName=DNS:front', '-addext', 'basicConstraints=CA:FALSE'];
  const files = ['-keyout', key, '-out', certificate];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject, ...files], { stdio: 'pipe' });
  const upstream = connect(`http://${target.address}`);
  afterFile(() => upstream.destroy());
  const front = createSecureServer({ key: readFileSync(key), cert: readFileSync(certificate) }, (request, response) => {
    if (request.headers.authorization !== `Bearer ${apiKey}`) {
      response.addTrailers({ 'grpc-status': 16, 'grpc-message': 'Wrong key' });
      return void response.writeHead(200, { 'content-type': 'application/grpc' }).end('');
    }
    const call = request.pipe(upstream.request({ ...request.headers, ':scheme': 'http' }));
    call.on('response', (headers) =>
      call.pipe(
        response.writeHead(200, {
          'content-type': headers['content-type'],
          'grpc-encoding': headers['grpc-encoding'] ?? 'identity',
        }),
      ),
    );
    call.on('trailers', (trailers) => response.addTrailers(trailers));
  });
  return { port: await listen(front), certificate };
}

describe.concurrent("a server of the user's own", () => {
  test.for([
    ['nothing listens', closedPort],
    ['nothing answers', () => listen(createServer())],
  ] as const)('gives one clear error where %s, and never falls back', async ([, findPort]) => {
    const env = { TEMPORAL_ADDRESS: `127.0.0.1:${await findPort()}`, TENUTO_HOME: join(tempDir(), 'home') };
    const { code, stderr } = await startClient(env).exited;
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(`^ServerError: Cannot reach Temporal at ${env.TEMPORAL_ADDRESS} .*TEMPORAL_ADDRESS.*\n$`),
    ]);
    expect(existsSync(env.TENUTO_HOME)).toBe(false);
  });

  test('must have the namespace', async () => {
    const opening = openBackend({ ...process.env, TEMPORAL_ADDRESS: target.address, TEMPORAL_NAMESPACE: 'absent' });
    await expect(opening).rejects.toThrow('has no namespace "absent"');
  });

  test('gets the search attributes, from processes that start at once too', async () => {
    const env = { ...process.env, TEMPORAL_ADDRESS: target.address, TEMPORAL_NAMESPACE: await newNamespace() };
    for (const backend of await Promise.all([openBackend(env), openBackend(env)])) {
      expect(backend).toMatchObject({ hasSearchAttributes: true, target: { embedded: false } });
      expect(backend.blobs.location).toBe(join(process.env.TENUTO_HOME!, 'blobs', env.TEMPORAL_NAMESPACE));
      await backend.close();
    }
  });

  test('works without them, after one warning, where they cannot be registered', async () => {
    const namespace = await newNamespace();
    // A SQL database has room for three keyword lists.
    await operatorService.addSearchAttributes({ namespace, searchAttributes: { A: 7, B: 7, C: 7 } });
    const { code, stderr } = await startClient({ TEMPORAL_ADDRESS: target.address, TEMPORAL_NAMESPACE: namespace })
      .exited;
    expect([code, stderr]).toEqual([
      0,
      expect.stringMatching(/^Warning: .*Ask its operator.*--name TenutoTags --type KeywordList\n$/),
    ]);
  });

  test("is reached over TLS with an API key, from Temporal's default profile", async () => {
    const { port, certificate } = await secureFront('right-key');
    const HOME = tempDir();
    const folder = join(HOME, process.platform === 'darwin' ? 'Library/Application Support' : '.config', 'temporalio');
    mkdirSync(folder, { recursive: true });
    const profile = `[profile.default]\naddress = "127.0.0.1:${port}"\napi_key = "right-key"\n`;
    const tls = `[profile.default.tls]\nserver_name = "front"\nserver_ca_cert_path = "${certificate}"\n`;
    writeFileSync(join(folder, 'temporal.toml'), profile + tls);
    const env = { HOME, TENUTO_HOME: tempDir() };

    const backend = await openBackend(env);
    expect(backend.target).toMatchObject({ address: `127.0.0.1:${port}`, embedded: false });
    await (await connectWorker(backend)).close();
    await backend.close();
    const refusal = String(await openBackend({ ...env, TEMPORAL_API_KEY: 'hunter2' }).catch((error: unknown) => error));
    expect(refusal).toMatch(/Cannot reach Temporal .* over TLS .*UNAUTHENTICATED/);
    expect(refusal).not.toContain('hunter2');
    await expect(openBackend({ ...env, TEMPORAL_PROFILE: 'absent' })).rejects.toThrow("Profile 'absent' not found");
  });

  test('is not guessed at when its profile is malformed, and the error quotes no key', async () => {
    const TEMPORAL_CONFIG_FILE = join(tempDir(), 'temporal.toml');
    writeFileSync(TEMPORAL_CONFIG_FILE, '[profile.default]\napi_key = "hunter2\n');
    const refusal = String(await openBackend({ TEMPORAL_CONFIG_FILE }).catch((error: unknown) => error));
    expect(refusal).toContain("Cannot read Temporal's settings");
    expect(refusal).not.toContain('hunter2');
  });
});
