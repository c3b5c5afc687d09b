import { isDeepStrictEqual } from 'node:util';
import { createAutomationsClient } from '../../features/automations/node/client.js';
import { saveStandalone } from '../../features/automations/node/standalone.js';
import { blockRegistry } from '../../features/blocks/node/client.js';
import { keyFile, knownKeys } from '../../features/blocks/node/keys.js';
import { unseal } from '../../features/blocks/node/seal.js';
import { saveLimit } from '../../features/limits/node/limiter.js';
import { limitKey } from '../../features/limits/types.js';
import { createVariablesClient } from '../../features/variables/node/client.js';
import { changePool, syncLimits } from '../../features/work-pools/node/store.js';
import type { WorkPool } from '../../features/work-pools/work-pool.js';
import type { Backend } from '../../platform/backend.js';
import { UsageError } from '../../util/errors.js';
import type { ExportedAutomation, ExportedBlock } from './configuration.js';
import { exportAutomation, exportBlocks, exportLimits, exportPools, exportVariables } from './export-configuration.js';
import type { ExportFile } from './export-file.js';
import { type ImportStep, type ImportedItem, outcomeOf } from './import-step.js';
import { planDeployments } from './plan-deployments.js';

interface Section<T> {
  kind(entry: T): ImportedItem['kind'];
  name(entry: T): string;
  save(entry: T): Promise<unknown>;
}

function planSection<T>(wanted: T[], existing: T[], { kind, name, save }: Section<T>): ImportStep[] {
  const idOf = (entry: T): string => `${kind(entry)} ${name(entry)}`;
  const byId = new Map(existing.map((entry) => [idOf(entry), entry]));
  return wanted.map((entry) => {
    const old = byId.get(idOf(entry));
    const outcome = outcomeOf(old, isDeepStrictEqual(old, entry));
    const items = [{ kind: kind(entry), name: name(entry), outcome }];
    return { items, apply: outcome === 'unchanged' ? undefined : () => save(entry) };
  });
}

/** An import deletes nothing, so a pool keeps the queues that the file does not name. */
function withOwnQueues(pool: WorkPool, old: WorkPool | undefined): WorkPool {
  const others = old?.queues.filter(({ name }) => !pool.queues.some((queue) => queue.name === name)) ?? [];
  return { ...pool, queues: [...pool.queues, ...others].sort((a, b) => a.priority - b.priority) };
}

async function checkBlocks(file: ExportFile, existing: ExportedBlock[]): Promise<void> {
  const { blocks } = file.configuration;
  if (blocks.length === 0) return;
  const keys = await knownKeys();
  const keysInUse = new Set(existing.map(({ keyId }) => keyId));
  const checkedKeys = new Set<string>();
  for (const [index, { id, ...block }] of blocks.entries()) {
    const isKnown = keys.some((key) => key.id === block.keyId);
    try {
      if (isKnown) unseal(id, { version: 1, ...block }, keys);
    } catch {
      const problem = new UsageError('It cannot be decrypted: it, or its id, was changed. Export the block again.');
      file.report(['blocks', index, 'sealed'], problem);
    }
    if (checkedKeys.has(block.keyId)) continue;
    checkedKeys.add(block.keyId);
    const subject = `The block "${id}" and the others with its keyId were encrypted with`;
    const fix = 'Give the workers that key as TENUTO_BLOCKS_KEY, or save those blocks again.';
    const path = ['blocks', index, 'keyId'];
    if (!isKnown) file.warn(path, `${subject} a key that is neither in TENUTO_BLOCKS_KEY nor in ${keyFile()}.`, fix);
    else if (keysInUse.size > 0 && !keysInUse.has(block.keyId)) {
      file.warn(path, `${subject} another key than the blocks on this server.`, fix);
    }
  }
}

async function planAutomations(backend: Backend, wanted: ExportedAutomation[] | undefined): Promise<ImportStep[]> {
  if (!wanted) return [];
  const existing = await createAutomationsClient(backend).list({ deployment: '' });
  return planSection(wanted, existing.map(exportAutomation), {
    kind: () => 'automation',
    name: ({ name }) => name,
    save: ({ paused, ...automation }) => saveStandalone(backend, automation, paused ?? !automation.enabled),
  });
}

/**
 * Checks a file against a server, and changes nothing. Gives the steps in stages, each of which needs those before it.
 * Throws a ProjectError with every problem.
 */
export async function planImport(backend: Backend, file: ExportFile): Promise<ImportStep[][]> {
  const wanted = file.configuration;
  const [limits, pools, variables, blocks] = await Promise.all([
    exportLimits(backend),
    exportPools(backend),
    exportVariables(backend),
    exportBlocks(backend),
  ]);
  await checkBlocks(file, blocks);
  const deployments = await planDeployments(backend, file);
  file.problems.throwErrors();

  const oldPools = new Map(pools.map((pool) => [pool.name, pool]));
  const wantedPools = wanted.workPools.map((pool) => withOwnQueues(pool, oldPools.get(pool.name)));
  const poolSteps = planSection(wantedPools, pools, {
    kind: () => 'work-pool',
    name: ({ name }) => name,
    save: (pool) => changePool(backend, pool.name, (old) => withOwnQueues(pool, old)),
  });
  const settings = [
    ...planSection(wanted.limits, limits, {
      kind: ({ kind }) => `${kind}-limit`,
      name: ({ name }) => name,
      save: ({ kind, name, ...limit }) => saveLimit(backend, { key: limitKey({ kind, name }), ...limit }),
    }),
    // An import that was cut short may have stored a pool and not its limits.
    ...poolSteps.map(({ items, apply }) => ({ items, apply: apply ?? (() => syncLimits(backend, items[0]!.name)) })),
    ...planSection(wanted.variables, variables, {
      kind: () => 'variable',
      name: ({ name }) => name,
      save: ({ name, value, tags }) => createVariablesClient(backend).set(name, value, { tags, overwrite: true }),
    }),
    ...planSection(wanted.blocks, blocks, {
      kind: () => 'block',
      name: ({ id }) => id,
      save: ({ id, ...block }) => blockRegistry(backend).set(id, { version: 1, ...block }),
    }),
  ];
  return [settings, deployments, await planAutomations(backend, wanted.automations)];
}
