import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { ENCODING, payloadCodecs } from '../../fixtures/plugin/codec.js';
import { fixture, tenuto, usePrivateNamespace } from '../../support/index.js';
import { payloadsIn, rawEvents } from './support.js';

await usePrivateNamespace();

test.concurrent("a client's codec also covers the helper that serves it when no worker does", async () => {
  const client = await connect({ dataConverter: { payloadCodecs } });
  await client.variables.set('region', 'north');
  expect(await client.variables.get('region')).toBe('north');
  const payloads = payloadsIn(await rawEvents(client.temporal, 'tenuto-registry:variables'));
  expect(new Set(payloads.map(([, { metadata }]) => String(metadata.encoding)))).toEqual(new Set([ENCODING]));
  await client.close();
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
