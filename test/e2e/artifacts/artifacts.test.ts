import { join } from 'node:path';
import {
  createImageArtifact,
  createLinkArtifact,
  createMarkdownArtifact,
  createProgressArtifact,
  createTableArtifact,
  flow,
  restartFlowRun,
  runtime,
  task,
  transaction,
  updateProgressArtifact,
} from 'tenuto';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { Changes, changeLine } from '../../../cli/flow-runs/changes.js';
import { pruneStorage } from '../../../src/client/prune/prune.js';
import { openBackend } from '../../../worker/backend.js';
import { compileFlows } from '../../../worker/compiler/bundle/compile-flows.js';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { runtimeModule } from '../../../worker/compiler/bundle/runtime-bundle.js';
import { echo } from '../../fixtures/engine/probes.js';
import { historiesOf } from '../../support/histories.js';
import {
  eventually,
  newNamespace,
  tempProject,
  tenuto,
  testBackend,
  usePrivateNamespace,
} from '../../support/index.js';

process.env.TENUTO_ROLLOVER_EVENTS = '20';
await usePrivateNamespace();

const tabulate = task({ name: 'tabulate', retries: 1 }, async (bar: string) => {
  const [ofFlow, ofTask] = [runtime.flowRun!.runCount, runtime.taskRun!.runCount];
  await createTableArtifact({ key: 'sales', table: [{ ofFlow, ofTask, day: new Date(0) }] });
  if (ofFlow === 1 || ofTask === 1) throw new Error('Not yet');
  void updateProgressArtifact(bar, 100, { description: 'Done' });
});
const illustrate = task('illustrate', () => createImageArtifact({ imageUrl: 'https://example.com/a.png' }));
const report = flow(
  {
    name: 'report',
    retries: 1,
    onCompletion: async () => void (await createLinkArtifact({ link: 's3://shop/a.csv', linkText: 'All' })),
  },
  async () => {
    const bar = await createProgressArtifact({ progress: 0, description: 'Loading' });
    await createMarkdownArtifact({ key: 'summary', markdown: `Attempt ${runtime.flowRun!.runCount}\u001b[2J` });
    await Promise.all([illustrate(), illustrate()]);
    for (let step = 1; step <= 4; step++) await updateProgressArtifact(bar, await echo(step * 10));
    await tabulate(bar);
  },
);
const brief = flow('brief', async () => void createMarkdownArtifact({ key: 'summary', markdown: 'Brief' }));

const note = (key: string) => createMarkdownArtifact({ key, markdown: 'Text' });
const publish = task('publish', note);
const fizzle = task({ name: 'fizzle', retries: 1 }, async () => {
  if (runtime.taskRun!.runCount === 1) await note('fizzled');
  if (runtime.flowRun!.runCount === 1) throw new Error('Not yet');
});
const redone = flow({ name: 'redone', retries: 1 }, async () => {
  await publish('kept');
  await transaction(() => publish('committed'));
  await transaction(async () => {
    await publish('undone');
    await fizzle();
  });
  await publish.map(['kept', 'committed']);
});
const check = task('check', async () => {
  await note('checked');
  throw new Error('Bad');
});
const watch = flow({ name: 'watch', retries: 1 }, async ({ isLast }: { isLast: boolean }) => {
  await check().catch(() => undefined);
  if (!isLast) await restartFlowRun({ isLast: true });
  if (runtime.flowRun!.runCount === 1) throw new Error('Not yet');
  return 'done';
});

test('artifacts are made once through retries and rollovers, and those with a key outlive their run', async () => {
  const { artifacts, flowRuns } = await connect();
  await (await report.start({}, { id: 'june' })).result();
  expect((await historiesOf('june')).length).toBeGreaterThan(2);

  const details = await flowRuns.inspect('june');
  const made = await Promise.all(details.artifacts.map(({ id }) => artifacts.get(id)));
  expect(made).toMatchObject([
    { type: 'progress', data: 100, description: 'Done', flowName: 'report' },
    { type: 'markdown', key: 'summary', data: 'Attempt 2\u001b[2J', flowRunId: 'june' },
    { type: 'image', taskRunName: expect.stringContaining('illustrate') },
    { type: 'image', data: 'https://example.com/a.png' },
    { type: 'table', key: 'sales', data: [{ ofFlow: 2, ofTask: 2, day: '1970-01-01T00:00:00.000Z' }] },
    { type: 'link', data: 's3://shop/a.csv', linkText: 'All' },
  ]);
  expect(new Changes().upTo(details).map(changeLine)).toContainEqual(expect.stringContaining('Progress 100%: Done'));
  const logged = async () => (await flowRuns.logs('june')).map(({ msg }) => msg).join('\n');
  await eventually(async () => /Progress 40%: Loading[^]*Progress 100%: Done/.test(await logged()));

  // A namespace that never had the run stands for one that has deleted it, which takes a server many seconds.
  const forgetful = await openBackend({ ...process.env, TEMPORAL_NAMESPACE: await newNamespace() });
  await pruneStorage({ ...forgetful, blobs: (await testBackend()).blobs }, { minAgeSeconds: 0, force: true });
  await forgetful.close();
  expect(await artifacts.list({ flowRunId: 'june' })).toEqual([]);
  await (await brief.start({}, { id: 'july' })).result();
  expect((await artifacts.list({ all: true })).map(({ key }) => key)).toEqual(['summary', 'sales', 'summary']);
  const { stdout } = await tenuto(['artifact', 'inspect', 'summary']);
  expect(stdout).toMatch(/july \(brief\)\n\nBrief\n[^]*june \(report\)\n\nAttempt 2\\x1b\[2J\n$/);
});

test("a flow's retry replaces the artifacts of the task runs that it repeats, and no others", async () => {
  const { artifacts } = await connect();
  await Promise.all([redone(), watch({ isLast: false })]);
  const keys = ['kept', 'committed', 'undone', 'fizzled', 'checked'];
  const counts = await Promise.all(keys.map(async (key) => [key, (await artifacts.list({ key })).length]));
  expect(Object.fromEntries(counts)).toEqual({ kept: 2, committed: 2, undone: 1, fizzled: 1, checked: 2 });
});

test.for([
  ['a task', "const t = task('t', () => make()); export const f = flow('f', () => t());", false],
  ['the flow', "export const f = flow('f', () => make());", true],
] as const)('with artifacts made by %s, the sandbox has their code only if it needs it', async ([, code, isLinked]) => {
  const source = `import { createLinkArtifact, flow, task } from 'tenuto';
    const make = () => createLinkArtifact({ link: 'a' }); ${code}`;
  const inputs = new BuildInputs();
  const { current } = await compileFlows([join(tempProject({ 'f.ts': source }), 'f.ts')], inputs);
  expect((await runtimeModule(current.imports, inputs)).includes('FlowArtifacts')).toBe(isLinked);
});
