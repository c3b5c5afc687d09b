import { connect } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import { startTenuto, tenuto, uniqueName, usePrivateNamespace } from '../../support/index.js';

await usePrivateNamespace();
const { events } = await connect();
const ID = 'prefect.resource.id';
const env = { TENUTO_WEBHOOK_TOKEN: uniqueName('token') };
const listener = startTenuto(['event', 'listen', '--port', '0', '--max-bytes', '2000'], { env });
const url = (await listener.waitFor('Listening on')).split(' ').at(-1)!;

async function post(body: unknown, headers: Record<string, string> = {}, path = '') {
  const response = await fetch(url + path, {
    method: 'POST',
    headers: { authorization: `Bearer ${env.TENUTO_WEBHOOK_TOKEN}`, 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  return { status: response.status, body: await response.json() };
}

const plain = (event: string) => ({ event, resource: { [ID]: 'x' } });
const cloud = (type: string, source = '/shop') => ({ specversion: '1.0', id: type, source, type });

describe.concurrent('the webhook listener', () => {
  test('listens on loopback, and takes an event or a list', async () => {
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    expect(await post({ ...plain('plain.a'), id: 'a' })).toEqual({ status: 202, body: { id: 'a', duplicate: false } });
    expect((await post([{ ...plain('plain.a'), id: 'a' }, plain('plain.b')])).body).toMatchObject([
      { duplicate: true },
      { duplicate: false },
    ]);
    expect((await events.list({ event: 'plain.*' })).map(({ event }) => event)).toEqual(['plain.b', 'plain.a']);
  });

  test('takes any JSON as the payload of a named event', async () => {
    const send = () => post([1, 2], { 'idempotency-key': 'k' }, '/repo.pushed?resource=repo.7');
    await send();
    await send();
    expect(await events.list({ event: 'repo.pushed' })).toMatchObject([
      { resource: { [ID]: 'repo.7' }, payload: { data: [1, 2] } },
    ]);
  });

  test('takes CloudEvents, whose ids are unique within a source', async () => {
    const one = { ...cloud('structured'), subject: 's', time: '2030-01-01T01:00:00+01:00', data: { n: 1 } };
    await post(one, { 'content-type': 'application/cloudevents+json; charset=utf-8' });
    await post([one, cloud('structured', '/other')], { 'content-type': 'application/cloudevents-batch+json' });
    expect(await events.list({ event: 'structured' })).toMatchObject([
      { resource: { [ID]: '/other' } },
      {
        resource: { [ID]: '/shop', 'cloudevents.subject': 's' },
        occurred: '2030-01-01T00:00:00.000Z',
        payload: { n: 1 },
      },
    ]);
    const headers = Object.fromEntries(Object.entries(cloud('binary')).map(([name, value]) => [`ce-${name}`, value]));
    await post('hello', { ...headers, 'content-type': 'text/plain' });
    expect(await events.list({ event: 'binary' })).toMatchObject([{ payload: { data: 'hello' } }]);
  });

  test('stores nothing of a request that it refuses', async () => {
    const answers = await Promise.all([
      post(plain('refused'), { authorization: '' }),
      post(plain('refused'), { authorization: 'Bearer wrong' }),
      post({ ...plain('refused'), payload: { text: 'x'.repeat(200_000) } }),
      post('{"event":'),
      post([plain('refused'), { event: 'refused' }]),
      post({ ...cloud('refused'), source: undefined }),
      post(plain('refused'), {}, '/a/b'),
    ]);
    expect(answers.map(({ status }) => status)).toEqual([401, 401, 413, 400, 400, 400, 404]);
    expect(await events.list({ event: 'refused' })).toEqual([]);
  });

  test('does not start without a token, or on a port in use', async () => {
    const noToken = await tenuto(['event', 'listen', '--port', '0'], { env: { TENUTO_WEBHOOK_TOKEN: undefined } });
    expect(noToken).toMatchObject({ code: 1, stderr: expect.stringContaining('Set TENUTO_WEBHOOK_TOKEN') });
    const taken = await tenuto(['event', 'listen', '--port', new URL(url).port], { env });
    expect(taken).toMatchObject({ code: 1, stderr: expect.stringContaining('Choose another --port') });
  });
});

test('the listener ends cleanly, and never prints its token', async () => {
  const { code, stdout, stderr } = await listener.kill('SIGTERM');
  expect([code, (stdout + stderr).includes(env.TENUTO_WEBHOOK_TOKEN)]).toEqual([0, false]);
});
