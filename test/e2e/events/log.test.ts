import { connect, type TenutoEvent } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import {
  fixture,
  runScript,
  startTenuto,
  tenuto,
  tenutoJson,
  uniqueName,
  usePrivateNamespace,
} from '../../support/index.js';

await usePrivateNamespace();
const { events } = await connect();
const ID = 'prefect.resource.id';

describe.concurrent('the event log', () => {
  test('`event emit` stores an event once for its id, and `event ls` finds it', async () => {
    const name = uniqueName('paid');
    const related = { [ID]: 'shop.1', 'prefect.resource.role': 'shop' };
    const emit = ['event', 'emit', name, '--resource-id', 'order.7', '-r', 'region=eu', '--id', name, '-p', '-'];
    const first = await tenuto([...emit, '--related', JSON.stringify(related)], { input: '{"n":1}' });
    expect(first).toMatchObject({ code: 0, stdout: `${name}\n` });
    expect(await tenutoJson(emit, { input: '{"n":2}' })).toEqual({ id: name, duplicate: true });
    expect(
      await tenutoJson(['event', 'ls', '-e', name, '-r', 'order.*', '--related', 'shop.1', '--since', 'PT1H']),
    ).toMatchObject([{ id: name, resource: { [ID]: 'order.7', region: 'eu' }, related: [related], payload: { n: 1 } }]);
    expect(await events.list({ event: name, match: { region: '!eu' } })).toEqual([]);
  });

  test('of many emits with one id at once, one counts', async () => {
    const id = uniqueName('once');
    const results = await Promise.all([1, 2, 3, 4].map(() => events.emit({ event: id, id, resource: { [ID]: 'x' } })));
    expect(results.map(({ duplicate }) => duplicate)).toEqual([false, true, true, true]);
  });

  test('an accepted event outlives a process that is killed at once', async () => {
    const name = uniqueName('last-words');
    expect(await runScript(fixture('events/emit-and-die.ts'), [name])).toMatchObject({ signal: 'SIGKILL' });
    expect(await events.list({ event: name })).toHaveLength(1);
  });

  test('`event tail` prints new events in order', async () => {
    const name = uniqueName('tick');
    const emit = (n: number) => events.emit({ event: name, resource: { [ID]: 'clock' }, payload: { n } });
    await emit(0);
    const tail = startTenuto(['event', 'tail', '-e', name, '--count', '3', '--json']);
    await tail.waitFor('Waiting for events');
    for (const n of [1, 2, 3]) await emit(n);
    const { code, stdout } = await tail.exited;
    expect([
      code,
      stdout
        .trim()
        .split('\n')
        .map((line) => (JSON.parse(line) as TenutoEvent).payload.n),
    ]).toEqual([0, [1, 2, 3]]);
  });

  test.for([
    [['event', 'emit', 'a'], /--resource-id/],
    [['event', 'emit', 'a', '--resource-id', 'x', '-p', '{oops'], /--payload takes JSON/],
    [['event', 'ls', '--limit', '0'], /--limit must be/],
    [['automation', 'inspect', 'nope'], /no automation "nope"/],
  ] as const)('%j is refused', async ([args, message]) => {
    expect(await tenuto([...args])).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
  });
});

test('`event prune` deletes old events, and frees their ids', async () => {
  const event = { event: 'old', id: 'old', resource: { [ID]: 'x' } };
  await events.emit(event);
  const { length } = await events.list();
  expect((await tenuto(['event', 'prune'])).stdout).toBe('Deleted 0 events.\n');
  expect((await tenuto(['event', 'prune', '--before', '0'])).stdout).toBe(`Deleted ${length} events.\n`);
  expect(await events.emit(event)).toEqual({ id: 'old', duplicate: false });
});
