import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { checkReplay, saveHistories } from 'tenuto/testing';
import { expect, test } from 'vitest';
import { ENCODING, payloadCodecs } from '../../fixtures/plugin/codec.js';
import { fixture, tempDir, tenuto, usePrivateNamespace } from '../../support/index.js';
import { payloadsIn, rawEvents } from './support.js';

const env = { TENUTO_CODEC: fixture('plugin/codec.ts') };
// Only the backend that saveHistories uses opens with it.
Object.assign(process.env, env);
await usePrivateNamespace();
delete process.env.TENUTO_CODEC;

test.concurrent("a client's codec also covers the helper that serves it when no worker does", async () => {
  const client = await connect({ dataConverter: { payloadCodecs } });
  await client.variables.set('region', 'north');
  expect(await client.variables.get('region')).toBe('north');
  const payloads = payloadsIn(await rawEvents(client.temporal, 'tenuto-registry:variables'));
  expect(new Set(payloads.map(([, { metadata }]) => String(metadata.encoding)))).toEqual(new Set([ENCODING]));
  await client.close();
});

test.concurrent('TENUTO_CODEC covers tenuto run, and its saved histories replay', async () => {
  const flows = fixture('testing/orders.ts');
  const { stdout } = await tenuto(['run', `${flows}:order`, '--id', 'encoded'], { env });
  expect(JSON.parse(stdout)).toMatchObject({ total: 90_000 });
  const saved = join(tempDir(), 'order.json');
  await saveHistories('encoded', saved);
  expect(await checkReplay({ histories: saved, files: [flows], payloadCodecs })).toEqual({ executions: 2 });
  await expect(checkReplay({ histories: saved, files: [flows] })).rejects.toThrow(ENCODING);
});

test.concurrent.each([
  ['plugin/missing.ts', /TENUTO_CODEC names .* cannot be loaded/],
  ['plugin/failure-converter.cjs', /TENUTO_CODEC names .* exports no such list/],
])('TENUTO_CODEC=%s is an error, rather than no codec', async (file, message) => {
  const outcome = await tenuto(['variable', 'ls'], { env: { TENUTO_CODEC: fixture(file) } });
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test.concurrent('connect() refuses a codec that is not inside a data converter', async () => {
  await expect(connect({ dataConverter: payloadCodecs[0] as never })).rejects.toThrow(/\{ payloadCodecs: \[codec\] \}/);
  await expect(connect({ payloadCodecs } as never)).rejects.toThrow(/dataConverter/);
});
