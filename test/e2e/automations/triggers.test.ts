import { describe, expect, test } from 'vitest';
import { eventually, tenuto, tenutoJson } from '../../support/index.js';
import { ID, startWorker, useEvents } from '../events/support.js';

const { client, deploy, emit, start } = await useEvents();
const worker = await startWorker();

const ofFlow = (name: string) => ({ 'prefect.resource.role': 'flow', 'prefect.resource.name': name });

describe.concurrent('triggers', () => {
  test('an event starts a run, with typed parameters over the defaults and its text left as text', async () => {
    const parameters = {
      n: '{{ event.payload.n }}',
      text: 'said {{ event.payload.text }}',
      from: '{{ event.resource.id }}',
      kind: '{{ event.payload.tagged }}',
    };
    const { results } = await deploy(
      { expect: 'typed', match: { [ID]: 'order.*' }, parameters },
      { parameters: { n: 0, kept: true } },
    );
    await emit('typed', { n: 1, text: '' }, 'other');
    await emit('typed', { n: 2, text: '{{ 7 * 7 }}', tagged: { $tenuto: 'nonsense' } }, 'order.7');
    expect(await results(1)).toEqual([
      {
        n: 2,
        text: 'said {{ 7 * 7 }}',
        from: 'order.7',
        kind: { $tenuto: 'Object', value: { $tenuto: 'nonsense' } },
        kept: true,
      },
    ]);
  });

  test('the whole event goes into a text parameter', async () => {
    const parameterSchema = { type: 'object', properties: { text: { type: 'string' } } };
    const { results } = await deploy({ expect: 'whole', parameters: { text: '{{ event }}' } }, { parameterSchema });
    await emit('whole', { n: 1 });
    const [{ text }] = (await results(1)) as [{ text: string }];
    expect(JSON.parse(text)).toMatchObject({ event: 'whole', payload: { n: 1 } });
  });

  test('a firing with bad parameters is shown and stops no later one', async () => {
    const parameterSchema = { type: 'object', properties: { n: { type: 'number' } } };
    const { id, results } = await deploy(
      { expect: 'picky', match: { [ID]: 'thing' }, parameters: { n: '{{ event.payload.n }}' } },
      { parameterSchema },
    );
    for (const payload of [{ n: 'one' }, {}, { n: 3 }]) await emit('picky', payload);
    await emit('picky', {}, 'stranger');
    expect(await results(1)).toEqual([{ n: 3 }]);
    const { stdout } = await tenuto(['automation', 'inspect', id]);
    expect(stdout).toContain('1 started, 2 failed');
    expect(stdout).toMatch(/names something that is not there[^]*n: .*number/);
    expect(stdout).toContain('its prefect.resource.id is stranger, and the trigger wants thing');
    const failures = { event: 'prefect.automation.action.failed', matchRelated: { [ID]: `prefect.deployment.${id}` } };
    await eventually(async () => (await client.events.list(failures)).length === 2);
    await worker.waitFor(`started no run of ${id}`);
  });

  test('scheduleAfter delays the run', async () => {
    const { until } = await deploy({ expect: 'later', scheduleAfter: 'PT2H' });
    await emit('later');
    const { flowRunId = '', firedAt } = (await until(({ started }) => started === 1)).firings[0]!;
    const { memo } = await client.temporal.workflow.getHandle(flowRunId).describe();
    expect(memo).toMatchObject({
      tenuto: { states: [{ type: 'SCHEDULED', scheduledTime: Date.parse(firedAt) + 7_200_000 }] },
    });
  });

  test('a proactive trigger fires for the resource that stayed silent', async () => {
    const watch = { posture: 'Proactive', after: 'sent', expect: 'arrived', forEach: ID, within: 2 } as const;
    const { results, inspect } = await deploy({ ...watch, parameters: { lost: '{{ event.resource.id }}' } });
    // Both are stamped within one turn of the event loop, however slow the machine.
    await Promise.all([emit('sent', {}, 'a'), emit('arrived', {}, 'a')]);
    await emit('sent', {}, 'b');
    expect(await results(1)).toEqual([{ lost: 'b' }]);
    expect((await inspect()).status.standing).toEqual(['is not armed, and waits for sent']);
  });

  test('a sequence with a compound part keeps its progress across a redeploy', async () => {
    const both = { type: 'compound', require: 'all', triggers: [{ expect: 'left' }, { expect: 'right' }] } as const;
    const trigger = { type: 'sequence', triggers: [{ expect: 'first' }, both] } as const;
    const { redeploy, results, inspect } = await deploy(trigger);
    for (const name of ['first', 'right']) await emit(name);
    await redeploy({ ...trigger, parameters: { seen: '{{ events | map(attribute="event") | list }}' } });
    expect((await inspect()).status.parts[1]).toMatchObject({ standing: ['has 1 of the 2 that it needs'] });
    await emit('left');
    expect(await results(1)).toEqual([{ seen: ['first', 'right', 'left'] }]);
  });

  test('metric triggers follow real runs', async () => {
    const over = (name: 'successes' | 'duration' | 'lateness', operator: '<' | '>=', threshold: number) => ({
      type: 'metric' as const,
      matchRelated: ofFlow('troubled'),
      metric: { name, operator, threshold, firingFor: 0 },
    });
    const triggers = [over('successes', '<', 0.5), over('duration', '>=', 0), over('lateness', '>=', 0)];
    const [watcher, source] = await Promise.all([
      deploy({ type: 'compound', require: 'all', triggers, parameters: { why: '{{ firing.reason }}' } }),
      deploy({ expect: 'trouble' }, { flowName: 'troubled' }),
    ]);
    await emit('trouble');
    await source.until(({ started }) => started === 1);
    expect(await watcher.results(1)).toEqual([
      { why: expect.stringMatching(/^lateness is .* successes is 0 over 1 run.* duration is /) },
    ]);
  });

  test('a trigger sees the end of a run that began before it was deployed', async () => {
    const run = await start('gate', { name: 'at-gate' });
    await eventually(async () => (await client.events.list({ event: 'at-gate' }))[0]);
    const parameters = { run: '{{ flow_run.id }}' };
    const { results } = await deploy({
      expect: 'prefect.flow-run.Completed',
      matchRelated: ofFlow('gate'),
      parameters,
    });
    await run.signal('resume');
    expect(await results(1)).toEqual([{ run: run.workflowId }]);
  });

  test('no run starts on an end that was announced and not recorded', async () => {
    const { until } = await deploy({ expect: 'prefect.flow-run.Completed', match: { doubtful: 'yes' } });
    const run = await start('chatty', {});
    await run.result().catch(() => {});
    const resource = {
      [ID]: `prefect.flow-run.${run.workflowId}`,
      'prefect.state-type': 'COMPLETED',
      doubtful: 'yes',
    } as const;
    await client.events.emit({ event: 'prefect.flow-run.Completed', resource });
    const { firings } = await until(({ failed, started }) => failed + started === 1);
    expect(firings).toMatchObject([{ outcome: 'failed', error: expect.stringContaining('ended otherwise') }]);
  });

  test('a materialization and a task state set triggers off', async () => {
    const triggers = [
      { expect: 'prefect.asset.materialization.succeeded' },
      { expect: 'prefect.task-run.Completed', matchRelated: ofFlow('stores') },
    ];
    const { results } = await deploy({
      type: 'compound',
      require: 'all',
      triggers,
      parameters: { ids: '{{ events | map(attribute="resource.id") | sort }}' },
    });
    const { workflowId } = await start('stores', { name: 'key' });
    expect(await results(1)).toEqual([
      { ids: [expect.stringContaining(`prefect.task-run.${workflowId}`), 's3://bucket/key'] },
    ]);
  });

  test('a deployment that triggers itself stops after ten runs', async () => {
    const { until } = await deploy({ expect: 'again', parameters: { name: 'again' } }, { flowName: 'loop' });
    await emit('again');
    const { counts, firings } = await until(
      ({ events, started, stopped }) => events === 21 && started + stopped === 21,
    );
    expect(counts).toMatchObject({ started: 10, stopped: 11 });
    expect(firings.find(({ outcome }) => outcome === 'stopped')!.error).toMatch(/triggers itself.* 10 runs/);
  });

  test('pause, resume and delete', async () => {
    const trigger = { name: 'switch', expect: 'toggle', parameters: { n: '{{ event.payload.n }}' } };
    const { id, redeploy, results } = await deploy(trigger);
    expect(await tenuto(['automation', 'pause', 'switch'])).toMatchObject({ code: 0 });
    await redeploy(trigger);
    await emit('toggle', { n: 1 });
    expect(await tenutoJson(['automation', 'ls', '--deployment', id])).toMatchObject([
      { id: `${id}/switch`, paused: true, counts: { ignoredWhilePaused: 1 } },
    ]);
    expect(await tenuto(['automation', 'resume', `${id}/switch`])).toMatchObject({ code: 0 });
    await emit('toggle', { n: 2 });
    expect(await results(1)).toEqual([{ n: 2 }]);
    await client.deployments.delete(id);
    await expect(client.automations.inspect('switch')).rejects.toThrow(/no automation/);
  });
});
