import { expect, test } from 'vitest';
import { assetEvents } from '../../../src/features/assets/asset-events.js';

test('the tool that made an asset is a related resource of its event', () => {
  const time = '2030-01-01T00:00:00.000Z';
  const taskRun = { id: 'run.1', name: 'build-1', task: 'build' };
  const made = {
    key: 'db://b',
    status: 'succeeded',
    time,
    metadata: {},
    upstream: ['db://a'],
    by: 'dbt',
    taskRun,
  } as const;
  const [event] = assetEvents({ time, described: [{ key: 'db://b' }], materializations: [made] }, [], 'run.1', {});
  expect(event!.related).toEqual([
    { 'prefect.resource.id': 'db://a', 'prefect.resource.role': 'asset' },
    { 'prefect.resource.id': 'dbt', 'prefect.resource.role': 'asset-materialized-by' },
  ]);
});
