/* The blocks that a deployment declares in its parameters: granting them to its runs, and withdrawing them. */
import { randomBytes } from 'node:crypto';
import { transformCollection } from '../../../core/collections/visit-collection.js';
import type { Backend } from '../../../platform/backend.js';
import { registryClient } from '../../../platform/entities/registry.js';
import { blockGraceSeconds } from '../../../platform/timing-settings.js';
import { legacyReferencesIn } from '../../blocks/node/legacy-signatures.js';
import { blockTemplate, referenceText } from '../../blocks/references.js';
import type { BlockGrant } from '../../blocks/run-protocol.js';
import { deploymentId, type DeploymentSpec } from '../spec.js';
import { findRecord, listRecords } from './store.js';

/** When a deployment last stopped declaring each path, in milliseconds since the epoch. */
interface Withdrawals {
  version: 1;
  paths: [path: string, time: number][];
}

const withdrawals = (backend: Backend) => registryClient<Withdrawals>(backend, 'withdrawn-blocks');

/** Each declared path, with the text that stands for it in the stored parameters. */
async function declaredBy(backend: Backend, spec: DeploymentSpec | undefined): Promise<Map<string, string>> {
  if (!spec) return new Map();
  if (spec.blocks) return new Map(spec.blocks.map((path) => [path, blockTemplate(path)]));
  const signed = await legacyReferencesIn(backend, [spec.parameters, spec.schedules.map((one) => one.parameters)]);
  return new Map(signed.map((reference) => [reference.path, referenceText(reference)]));
}

/** The spec with templates and `blocks` in place of what 0.1.0 signed, which holds only on the server with its key. */
export async function withoutSignatures(backend: Backend, spec: DeploymentSpec): Promise<DeploymentSpec> {
  const signed = spec.blocks ? [] : [...(await declaredBy(backend, spec))];
  if (signed.length === 0) return spec;
  const toTemplates = (leaf: unknown): unknown =>
    typeof leaf === 'string'
      ? signed.reduce((text, [path, reference]) => text.replaceAll(reference, blockTemplate(path)), leaf)
      : leaf;
  const rewrite = <T extends { parameters: unknown }>(owner: T): T => ({
    ...owner,
    parameters: transformCollection(owner.parameters, toTemplates),
  });
  return { ...rewrite(spec), schedules: spec.schedules.map(rewrite), blocks: signed.map(([path]) => path).sort() };
}

/** Puts references for one run in parameters that the deployment itself supplies. A caller's never come here. */
export async function grantBlocks(
  backend: Backend,
  spec: DeploymentSpec,
  supplied: Record<string, unknown>,
): Promise<{ parameters: Record<string, unknown>; grants: BlockGrant[] }> {
  const grants: BlockGrant[] = [];
  let parameters = supplied;
  for (const [path, template] of await declaredBy(backend, spec)) {
    const grant = { deployment: deploymentId(spec), path, token: randomBytes(16).toString('hex') };
    const replace = (leaf: unknown): unknown =>
      typeof leaf === 'string' ? leaf.replaceAll(template, referenceText(grant)) : leaf;
    const replaced = transformCollection(parameters, replace, { reuseUnchanged: true }) as typeof supplied;
    if (replaced !== parameters) grants.push(grant);
    parameters = replaced;
  }
  return { parameters, grants };
}

/** Call it before a deployment changes from `old` to `next`, or is deleted, so that its runs see no gap. */
export async function noteWithdrawnBlocks(
  backend: Backend,
  old: DeploymentSpec | undefined,
  next?: DeploymentSpec,
): Promise<void> {
  if (!old) return;
  const [before, after] = await Promise.all([declaredBy(backend, old), declaredBy(backend, next)]);
  const dropped = [...before.keys()].filter((path) => !after.has(path));
  if (dropped.length === 0) return;
  await withdrawals(backend).update(deploymentId(old), (known) => {
    const times = new Map(known?.paths);
    for (const path of dropped) times.set(path, Date.now());
    return { version: 1, paths: [...times] };
  });
}

const withinGrace = (known: Withdrawals | undefined): string[] =>
  (known?.paths ?? []).filter(([, time]) => time + blockGraceSeconds() * 1000 > Date.now()).map(([path]) => path);

const blockOf = (path: string): string => path.split(/[.[]/, 2).join('.');

/** 0.1.0 also signed the other fields of a declared block, when a task's result held them. */
async function isDeclaredAnywhere(backend: Backend, path: string): Promise<boolean> {
  const declared = await Promise.all((await listRecords(backend)).map(({ spec }) => declaredBy(backend, spec)));
  const withdrawn = (await withdrawals(backend).list()).flatMap(({ value }) => withinGrace(value));
  const paths = [...declared.flatMap((one) => [...one.keys()]), ...withdrawn];
  return paths.some((other) => blockOf(other) === blockOf(path));
}

/** Whether the grant's deployment declares its block, or did until less than the grace period ago. */
export async function isGrantCurrent(backend: Backend, { deployment, path }: BlockGrant): Promise<boolean> {
  if (deployment === undefined) return isDeclaredAnywhere(backend, path);
  const declared = await declaredBy(backend, (await findRecord(backend, deployment))?.spec);
  return declared.has(path) || withinGrace((await withdrawals(backend).get(deployment))?.value).includes(path);
}
