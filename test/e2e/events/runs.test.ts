import type { TenutoEvent } from 'tenuto';
import { describe, expect, test } from 'vitest';
import { historiesOf } from '../../support/histories.js';
import { eventually, fixture, runScript } from '../../support/index.js';
import { ID, startWorker, useEvents } from './support.js';

const { client, deploy, start } = await useEvents();
await startWorker({ TENUTO_ROLLOVER_EVENTS: '40' });

const labels = ({ related }: TenutoEvent): string[] => related.map((each) => each['prefect.resource.name'] ?? each[ID]);

/** The events of a run and of its tasks, oldest first, once its last one is in the log. */
async function eventsOf(runId: string, last: string) {
  const run = { [ID]: `prefect.flow-run.${runId}` };
  await eventually(async () => (await client.events.list({ event: `prefect.flow-run.${last}`, match: run }))[0]);
  const [own, related] = await Promise.all([
    client.events.list({ match: run }),
    client.events.list({ matchRelated: run, limit: 1000 }),
  ]);
  return { own: own.reverse(), related: related.reverse() };
}

const stateNames = (events: TenutoEvent[]): string[] => events.map(({ resource }) => resource['prefect.state-name']!);

describe.concurrent('the events of runs', () => {
  test('a flow and its task emit, awaited or not, with the run as related resources', async () => {
    const run = await start('emitter', { name: 'said' });
    expect(await run.result()).toMatch(/event: It needs 1 to 500 characters/);
    const events = (await client.events.list({ event: 'said.*' })).reverse();
    const runName = expect.any(String);
    expect(events.map((each) => [each.event, labels(each)])).toEqual([
      ['said.flow', [runName, 'emitter', 'prefect.tag.demo']],
      [
        'said.task',
        [runName, 'emitter', expect.stringMatching(/^shout-/), 'shout', 'prefect.tag.demo', 'prefect.tag.loud'],
      ],
      ['said.unawaited', [runName, 'emitter', 'prefect.tag.demo']],
    ]);
  });

  test('a task in a thread emits', async () => {
    await (await start('threaded', { name: 'from-thread' })).result();
    expect((await client.events.list({ event: 'from-thread' })).map(labels)).toEqual([
      expect.arrayContaining(['threaded', 'shout']),
    ]);
  });

  test('a script emits, and logs its run before it exits', async () => {
    expect(await runScript(fixture('events/script.ts'))).toMatchObject({ code: 0 });
    expect(await client.events.list({ event: 'script.spoke' })).toMatchObject([{ related: [] }]);
    const states = await client.events.list({ matchRelated: { [ID]: 'prefect.flow.brief' } });
    expect(stateNames(states)).toEqual(['Completed', 'Running', 'Pending']);
  });

  test('every change of state is an event, and a trigger gets the very events that the log has', async () => {
    const { until } = await deploy({ expect: 'prefect.task-run.Failed', parameters: { event: '{{ event }}' } });
    const { own, related } = await eventsOf((await start('troubled')).workflowId, 'Failed');
    expect(stateNames(own)).toEqual(['Pending', 'Running', 'Failed']);
    expect(own[2]).toMatchObject({
      payload: { intended: { from: 'RUNNING', to: 'FAILED' } },
      resource: { 'prefect.state-message': expect.stringContaining('gave up') },
    });
    const ofTask = (name: string) => related.filter((each) => labels(each).includes(name));
    expect(stateNames(ofTask('stumble'))).toEqual(['Pending', 'Running', 'AwaitingRetry', 'Retrying', 'Failed']);
    expect(stateNames(ofTask('double')).filter((name) => !/Pending|Running/.test(name))).toEqual([
      'Completed',
      'Completed',
      'Completed',
      'NotReady',
    ]);
    const { firings } = await until(({ started }) => started === 1);
    expect(await client.temporal.workflow.getHandle(firings[0]!.flowRunId!).result()).toEqual({
      event: ofTask('stumble').at(-1),
    });
  });

  test('a flow emits each event once, across rollovers and a retry', async () => {
    const { until } = await deploy({ expect: 'chat', threshold: 1000 });
    const run = await start('chatty', { name: 'chat' });
    const { own, related } = await eventsOf(run.workflowId, 'Failed');
    expect(stateNames(own)).toEqual(['Pending', 'Running', 'AwaitingRetry', 'Retrying', 'Failed']);
    expect(related.filter(({ event }) => event === 'chat').map(({ payload }) => payload.n)).toEqual([
      ...Array(60).keys(),
    ]);
    const { counts } = await until(({ events }) => events >= 60);
    expect(counts.events).toBe(60);
    if (process.env.TENUTO_MAX_CACHED_RUNS !== '0') expect(counts.duplicates).toBe(0);
    // An emit that Temporal has not recorded may be repeated, and is dropped by its id. A recorded one must not be.
    const markers = (await historiesOf(run.workflowId)).flat().map((event) => event.markerRecordedEventAttributes);
    const emits = markers.filter((marker) => String(marker?.details?.data?.payloads?.[0].data).includes('tenuto:emit'));
    expect(emits).toHaveLength(60);
    const query = `WorkflowId = '${run.workflowId}'`;
    await eventually(async () => (await client.temporal.workflow.count(query)).count > 2);
  });

  test('events that no trigger wants reach no automation', async () => {
    const { id } = await deploy({ expect: 'prefect.*', matchRelated: { [ID]: 'prefect.flow.nobody' } });
    const automation = client.temporal.workflow.getHandle(
      `tenuto-automation:${(await client.automations.inspect(id)).id}`,
    );
    await (await start('shouter', { name: 'prefect.unheard' })).result();
    expect(
      (await automation.fetchHistory()).events!.filter((each) => each.workflowExecutionSignaledEventAttributes),
    ).toEqual([]);
  });
});
