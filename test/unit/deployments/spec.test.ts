import { describe, expect, test } from 'vitest';
import { parameterProblems } from '../../../src/features/deployments/node/check-parameters.js';
import type { DeploymentRecord } from '../../../src/features/deployments/deployment.js';
import { mergeJobVariables } from '../../../src/features/work-pools/job-variables.js';
import { normalizeDeployment } from '../../../src/features/deployments/node/normalize-deployment.js';
import { revise } from '../../../src/features/deployments/revise.js';
import type { DeploymentInput } from '../../../src/features/deployments/spec.js';

const spec = (input: Partial<DeploymentInput> = {}) => normalizeDeployment({ flowName: 'f', name: 'd', ...input });

test('every problem is listed, with its path', () => {
  const input = {
    name: 'a/b',
    tag: [],
    concurrencyLimit: { limit: 0 },
    workPoolName: 'p',
    schedules: [{ cron: '@daily' }, { interval: -1 }],
  };
  const paths = [['name'], ['schedules', 1, 'interval'], ['concurrencyLimit', 'limit'], ['tag'], ['entrypoint']];
  expect(() => spec(input)).toThrow(
    expect.objectContaining({ problems: paths.map((path) => ({ path, message: expect.any(String) })) }),
  );
});

test('normalizing twice changes nothing', () => {
  const once = spec({
    concurrencyLimit: 2,
    schedules: [{ interval: 'PT1M', anchorDate: '2027-01-01', timezone: 'Asia/Tokyo' }],
  });
  expect(normalizeDeployment(once)).toEqual(once);
});

test('a default slug survives reordering and new parameters, and twins get one each', () => {
  const slugs = (...schedules: object[]) => spec({ schedules }).schedules.map(({ slug }) => slug);
  const [daily, often] = slugs({ cron: '@daily' }, { interval: 5 });
  expect(slugs({ interval: 5 }, { cron: '@daily', parameters: { a: 1 } })).toEqual([often, daily]);
  expect(slugs({ interval: 5 }, { interval: 5, parameters: { a: 1 } })).toEqual([often, `${often}-2`]);
  expect(slugs({ interval: 5 }, { interval: 5 })).toEqual([often]);
  expect(() => slugs({ interval: 5, slug: 'x' }, { interval: 6, slug: 'x' })).toThrow('Another schedule has the slug');
});

describe('a redeploy', () => {
  const schedules = [{ slug: 's', interval: 60 }];
  const first = revise(undefined, spec({ schedules }), 'monday');
  const paused: DeploymentRecord = {
    ...first,
    pausedBy: 'operator',
    schedules: [{ ...first.schedules[0]!, active: false }],
  };

  test("keeps the anchor and an operator's pauses, and adds a version", () => {
    expect(revise(paused, spec({ schedules, version: '2' }), 'tuesday')).toMatchObject({
      pausedBy: 'operator',
      schedules: [{ active: false, anchorDate: 'monday' }],
      versions: [{ revision: 2, version: '2', changed: ['version'] }, { revision: 1 }],
    });
  });

  test('of the same spec changes nothing', () => {
    expect(revise(paused, spec({ schedules, paused: false }), 'tuesday')).toEqual(paused);
  });

  test('ends a pause at shutdown', () => {
    expect(revise({ ...first, pausedBy: 'shutdown' }, first.spec, 'tuesday')).toEqual(first);
  });

  test('applies paused and active when they change', () => {
    const off = revise(first, spec({ paused: true, schedules: [{ ...schedules[0], active: false }] }), 'tuesday');
    expect(off).toMatchObject({ pausedBy: 'operator', schedules: [{ active: false }] });
    expect(revise(off, first.spec, 'friday')).toMatchObject({ pausedBy: null, schedules: [{ active: true }] });
  });
});

describe('parameters', () => {
  const properties = { count: { type: 'integer' }, day: { type: 'string', format: 'date-time' } };
  const parameterSchema = { type: 'object', properties, required: ['count'] };

  test('are checked against the schema', async () => {
    expect(await parameterProblems(spec({ parameterSchema }), { cuont: 1, day: 'soon' })).toEqual([
      { path: ['count'], message: 'It is required.' },
      { path: ['cuont'], message: 'The flow has no such parameter. Did you mean "count"?' },
      { path: ['day'], message: 'It must match format "date-time".' },
    ]);
  });

  test('pass when only the flow can tell that they fit', async () => {
    const patterns = { code: { pattern: '^[a-z]+$' }, word: { pattern: '^\\p{L}+$' } };
    const lenient = spec({ parameterSchema: { properties: { ...properties, ...patterns } } });
    expect(await parameterProblems(lenient, { count: '3', day: new Date(0), code: 'ABC', word: 'été' })).toEqual([]);
    expect(await parameterProblems(lenient, { count: '3.5', code: '1', word: '1' })).toHaveLength(3);
  });

  test('may be incomplete as defaults, and are not checked when enforcement is off', async () => {
    expect(await parameterProblems(spec({ parameterSchema }), {}, { partial: true })).toEqual([]);
    expect(await parameterProblems(spec({ parameterSchema, enforceParameterSchema: false }), { count: 'x' })).toEqual(
      [],
    );
  });
});

test('job variables merge env name by name', () => {
  expect(mergeJobVariables({ env: { A: 1, B: 1 }, working_dir: 'x' }, { env: { B: 2 } }, { working_dir: 'y' })).toEqual(
    {
      env: { A: 1, B: 2 },
      working_dir: 'y',
    },
  );
});
