import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { resumeFlowRun } from 'tenuto';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { releasedBuild } from '../../compat/released-build.js';
import {
  afterFile,
  eventually,
  fixture,
  PATIENT,
  ROOT,
  startProcess,
  tempDir,
  IS_LONG_RUN,
} from '../../support/index.js';
import { useStrictServer } from '../../support/strict-server.js';

const DEPLOY = `
import { connect } from 'tenuto/client';

const client = await connect();
await client.limits.tags.create({ name: 'single', limit: 1 });
await client.limits.create({ name: 'pace', limit: 1, slotDecayPerSecond: 50 });
await client.variables.set('greeting', 'hello');
const triggers = [{ expect: 'order.paid', parameters: { order: '{{ event.resource.id }}' } }];
await client.deployments.apply({ flowName: 'ship', name: 'paid', triggers });
await client.close();
`;

const log = join(tempDir(), 'log');
const logged = (): string[] => readFileSync(log, 'utf8').trim().split('\n');

/** A project on the Tenuto in `folder`. */
function installation(name: string, folder: string) {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(folder, join(cwd, 'node_modules/tenuto'));
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(cwd, 'flows.ts'), readFileSync(fixture('operating/upgrade-flows.ts')));
  writeFileSync(join(cwd, 'deploy.js'), DEPLOY);
  const env = { UPGRADE_WORKER: name, UPGRADE_LOG: log };
  const node = (...args: string[]) => startProcess(process.execPath, args, { cwd, env });
  async function startWorker() {
    const worker = node(join(folder, 'dist/cli/main.js'), 'worker', 'start', 'flows.ts');
    await worker.waitFor('Worker started');
    return worker;
  }
  return { node, startWorker };
}

test.runIf(IS_LONG_RUN)(
  'workers of 0.1.0 are replaced one by one, and nothing is lost',
  { timeout: 900_000 },
  async () => {
    await useStrictServer();
    const [old, current] = [installation('old', await releasedBuild()), installation('new', ROOT)];
    const client = await connect();
    afterFile(() => client.close());
    const { workflow } = client.temporal;
    const orders: string[] = [];
    const taskWorkers = new Set<string>();

    async function startAndPause(prefix: string, count: number): Promise<string[]> {
      const ids = Array.from({ length: count }, (_, index) => `${prefix}-${index}`);
      await Promise.all(
        ids.map((workflowId) => workflow.start('relay', { workflowId, taskQueue: 'tenuto', args: [{}] })),
      );
      for (const id of ids) {
        const state = await eventually(async () => {
          const now = await client.flowRuns.get(id).fetchState();
          return (now.isFinal() || now.type === 'PAUSED') && now;
        }, PATIENT);
        expect(state.type, `${id}: ${state.message}`).toBe('PAUSED');
      }
      return ids;
    }

    async function finish(ids: string[]): Promise<void> {
      await Promise.all(ids.map((id) => resumeFlowRun(id)));
      const legs = [
        { words: ['b', 'b', 'b'], isTwice: true },
        { words: ['d', 'd', 'd'], isTwice: true },
      ];
      for (const id of ids) {
        const result = await client.flowRuns.get<{ legs: { worker: string }[] }>(id).result();
        expect(result).toMatchObject({ legs, greeting: 'hello' });
        for (const { worker } of result.legs) taskWorkers.add(worker);
      }
    }

    async function useEntities(phase: string): Promise<void> {
      for (const order of [`order.${phase}-1`, `order.${phase}-2`]) {
        orders.push(order);
        await client.events.emit({ event: 'order.paid', resource: { 'prefect.resource.id': order } });
        await client.variables.set(order.replaceAll(/\W/g, '_'), order);
        expect(await client.limits.tags.inspect('single')).toMatchObject({ limit: 1 });
      }
      await eventually(() => orders.every((order) => logged().includes(order)), PATIENT);
    }

    const first = await old.startWorker();
    expect(await old.node('deploy.js').exited).toMatchObject({ code: 0 });
    const fromOld = await startAndPause('old', 4);

    await current.startWorker();
    const [fromEither] = await Promise.all([
      startAndPause('mixed', 6),
      finish(fromOld.slice(0, 2)),
      useEntities('mixed'),
    ]);

    // An old worker that restarts finds the flow code of the new ones in the store.
    await first.kill('SIGTERM');
    const restarted = await old.startWorker();
    await Promise.all([finish(fromEither.slice(0, 4)), useEntities('restarted')]);

    await restarted.kill('SIGTERM');
    await Promise.all([finish([...fromOld.slice(2), ...fromEither.slice(4)]), useEntities('new')]);

    expect(
      logged()
        .filter((line) => line.startsWith('order'))
        .sort(),
    ).toEqual(orders.toSorted());
    expect(
      logged()
        .filter((line) => !line.startsWith('order'))
        .join(' '),
    ).toBe(Array(20).fill('in out').join(' '));
    expect(taskWorkers).toEqual(new Set(['old', 'new']));
    expect((await client.variables.list()).map(({ value }) => value).sort()).toEqual(['hello', ...orders].sort());
  },
);
