import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from '@temporalio/worker';
import { tenutoPlugin } from 'tenuto/worker';
import { describe, expect, it } from 'vitest';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.js';
import { withBlobStorage } from '../../../src/platform/storage/shared-storage.js';
import { SYSTEM_TASK_QUEUE } from '../../../src/core/entities/entity-type.js';
import { poolTaskQueue } from '../../../src/features/work-pools/work-pool.js';
import { appendFlowCode } from '../../../worker/compiler/bundle/append-flow-code.js';
import { bundleWorkflows } from '../../../worker/compiler/bundle/bundle-workflows.js';
import type { FlowCode } from '../../../worker/compiler/bundle/flow-code.js';
import { importsOf, runtimeBundle } from '../../../worker/compiler/bundle/runtime-bundle.js';
import { QUIET_SINKS } from '../../../worker/plugin/quiet-sinks.js';
import { installRuntime } from '../../../worker/sdk-runtime.js';
import * as systemWorkflows from '../../../workflows/system.js';
import * as flows from '../../compat/flows.js';
import { historiesIn, OWN, POOL, startOf, STORED, type StoredHistory } from '../../compat/stored-release.js';
import { ROOT } from '../../support/index.js';
import { builtFile } from '../../support/build-resolver.js';

type Kind = 'flow' | 'gate' | 'system' | 'own';

const KINDS: Record<string, Kind> = {
  [SYSTEM_TASK_QUEUE]: 'system',
  [poolTaskQueue(POOL)]: 'gate',
  [OWN.taskQueue]: 'own',
};
const kindOf = (stored: StoredHistory): Kind => KINDS[startOf(stored).taskQueue!.name!] ?? 'flow';
const typeOf = (stored: StoredHistory): string => startOf(stored).workflowType!.name!;

/** What a worker of today would load. For flows that is today's engine, under the flow code that was stored. */
async function bundleFor(kind: Kind, blobs: string): Promise<{ code: string }> {
  if (kind === 'system') return bundleWorkflows(builtFile('workflows/system.ts'));
  if (kind === 'gate') return bundleWorkflows(builtFile('workflows/work-pools/pool-gate.ts'), {}, '{ default }');
  const folder = join(blobs, 'flow-code/versions');
  const codes = readdirSync(folder).map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')) as FlowCode);
  return { code: appendFlowCode(await runtimeBundle(importsOf(codes), true), codes) };
}

async function replayErrors(release: string, kind: Kind, histories: StoredHistory[]): Promise<string[]> {
  const blobs = join(release, 'home/blobs/default');
  const dataConverter = withBlobStorage(undefined, openBlobStore(blobs), () => false);
  const options =
    kind === 'own'
      ? { workflowsPath: OWN.workflowsPath, plugins: [tenutoPlugin({ files: OWN.files })] }
      : { workflowBundle: await bundleFor(kind, blobs), dataConverter, sinks: QUIET_SINKS };
  installRuntime();
  const errors: string[] = [];
  let count = 0;
  for await (const { workflowId, error } of Worker.runReplayHistories(options, histories)) {
    if (error) errors.push(`${workflowId}: ${error.name}: ${error.message}`);
    count++;
  }
  expect(count).toBe(histories.length);
  return errors;
}

describe.each(readdirSync(STORED))('the histories of %s', (version) => {
  const release = join(STORED, version);
  const histories = historiesIn(release);

  it.each(['flow', 'gate', 'system', 'own'] as const)('replay: %s', async (kind) => {
    const ofKind = histories.filter((each) => kindOf(each) === kind);
    expect(ofKind).not.toEqual([]);
    expect(await replayErrors(release, kind, ofKind)).toEqual([]);
  });

  it('do not replay once a command in them differs', async () => {
    const altered = historiesIn(release).find((each) => typeOf(each) === 'tasks')!;
    const scheduled = altered.history.events!.find((event) => event.activityTaskScheduledEventAttributes)!;
    scheduled.activityTaskScheduledEventAttributes!.activityType = { name: 'another-task' };
    expect(await replayErrors(release, 'flow', [altered])).toEqual([expect.stringContaining('DeterminismViolation')]);
  });
});

/** A published release is never recorded again, so these types get their histories when the version changes. */
const ADDED_AFTER: Record<string, string[]> = { '0.1.0': ['tenuto-declared-limit', 'tenuto-event-relay'] };

describe('this version', () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as { version: string };
  const release = join(STORED, version);

  it('has a history of every workflow type that it ships', () => {
    expect(existsSync(release), 'Run: npm run record-stored').toBe(true);
    const recorded = [...historiesIn(release).map(typeOf), ...(ADDED_AFTER[version] ?? [])];
    const flowNames = Object.values(flows).flatMap((each) => ('serve' in each ? each.name : []));
    const missing = [...Object.keys(systemWorkflows), ...flowNames].filter((type) => !recorded.includes(type));
    expect(missing, 'Use these in test/compat/record/scenes.ts, and run: npm run record-stored').toEqual([]);
  });
});
