import { expect, test } from 'vitest';
import { checkProject } from '../../../src/project/config/check-project.js';
import { readProject } from '../../../src/project/config/project-file.js';
import { applyOverrides, type Overrides } from '../../../src/project/deploy/overrides.js';
import { select, type DeploySelection } from '../../../src/project/deploy/select.js';
import { formatProblem, Diagnostics } from '../../../src/project/problems.js';
import { StoredValues } from '../../../src/project/templates/stored-values.js';
import { toJson } from '../../../src/project/yaml/tree.js';
import { folderWith, noServer } from './helpers.js';

const yaml = `deployments:
  - {name: null, tags: [scaffold]}
  - {name: eu-daily, entrypoint: "a.ts:a", work_pool: quay, concurrency_limit: 2, schedule: {interval: 60}}
  - {name: eu-hourly, entrypoint: "a.ts:a"}
  - {name: eu-daily, flow_name: bee}
`;
const project = await readProject(folderWith({ 'tenuto.yaml': yaml }), new Diagnostics());
const declared = await checkProject(project, { values: new StoredValues(noServer), problems: new Diagnostics() });
const candidates = { project, declared, registered: new Map([['bee', 'b.ts:b']]), flowNameOf: async () => undefined };
const choose = (selection: Partial<DeploySelection>) => select({ names: [], ...selection }, candidates);

test.for<[Partial<DeploySelection>, number[]]>([
  [{ all: true }, [3, 4, 5]],
  [{ names: ['eu-daily'] }, [3, 5]],
  [{ names: ['a/eu-*', 'eu-hourly'] }, [3, 4]],
  [{ entrypoint: './a.ts:a', names: ['eu-hourly'] }, [4]],
  [{ flow: 'bee' }, [5]],
  [{ entrypoint: 'c.ts:c', names: ['new'] }, [2]],
])('%j chooses the entries on lines %j', async ([selection, lines]) => {
  expect((await choose(selection)).map(({ entry }) => entry.at.line)).toEqual(lines);
});

test.for<[Partial<DeploySelection>, RegExp]>([
  [{}, /several deployments: eu-daily, eu-hourly/],
  [{ entrypoint: 'a.ts:a' }, /Choose with -n/],
  [{ names: ['eu-dayly'] }, /Did you mean "eu-daily"/],
  [{ flow: 'be' }, /Did you mean "bee"/],
  [{ entrypoint: 'eu-daily' }, /-n eu-daily/],
  [{ all: true, names: ['x'] }, /not both/],
])('%j is refused', ([selection, said]) => expect(choose(selection)).rejects.toThrow(said));

test('flags add to the short forms of a pool and a limit, and to the schedules of the file', async () => {
  const flags = {
    workQueue: 'fast',
    collisionStrategy: 'CANCEL_NEW',
    timezone: 'UTC',
    params: '{"a": 1, "b": 1}',
    param: ['b=1.10'],
  };
  expect(toJson(await applyOverrides(declared[0]!.entry, flags, new Diagnostics()))).toMatchObject({
    work_pool: { name: 'quay', work_queue_name: 'fast' },
    concurrency_limit: { limit: 2, collision_strategy: 'CANCEL_NEW' },
    schedules: [{ interval: 60, timezone: 'UTC' }],
    parameters: { a: 1, b: '1.10' },
  });
});

test.for<[Overrides, RegExp]>([
  [{ param: ['a'] }, /^--param: .*KEY=VALUE/],
  [{ params: "{'a': 1}" }, /^--params: .*not valid JSON/],
  [{ timezone: 'UTC' }, /^--timezone: .*no schedule/],
  [{ trigger: ['absent.yaml'] }, /^absent.yaml: There is no such file/],
  [{ trigger: ['{"expect": '] }, /^--trigger:1: /],
])('the flags %j are refused', async ([flags, said]) => {
  const problems = new Diagnostics();
  await applyOverrides(declared[1]!.entry, flags, problems);
  expect(problems.errors.map(formatProblem)).toEqual([expect.stringMatching(said)]);
});
