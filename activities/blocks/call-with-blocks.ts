import { transformCollection } from '../../src/core/collections/visit-collection.js';
import { isPromised, stateOfReturned } from '../../src/core/futures/final-state.js';
import { grantsUsedIn } from '../../src/features/blocks/node/used-grants.js';
import {
  type BlockReference,
  escapePath,
  REFERENCE_PATTERN,
  referencesIn,
} from '../../src/features/blocks/references.js';
import { type BlockGrant, grantFor } from '../../src/features/blocks/run-protocol.js';
import { isGrantCurrent } from '../../src/features/deployments/node/declared-blocks.js';
import { maskError } from '../../src/platform/secrets/revealed.js';
import { StoredValues } from '../../src/project/templates/stored-values.js';
import { NotFoundError, UsageError } from '../../src/util/errors.js';
import type { Json } from '../../src/util/json.js';
import type { ActiveTask } from '../task/active-task.js';
import { givenSecrets, hideInResult } from './given-secrets.js';
import { blockGrantsOf } from './run-grants.js';

function withdrawn({ deployment, path }: BlockGrant): UsageError {
  const cause =
    deployment === undefined
      ? 'no deployment declares it any more'
      : `the deployment "${deployment}" no longer declares it, or was deleted`;
  return new UsageError(
    `This run cannot use the block ${path}: ${cause}. Deploy with the block in the parameters again, and retry the run.`,
  );
}

/** A path below the grant's comes from a result that held one secret of a larger value, and stands for that text. */
async function resolve(stored: StoredValues, grant: BlockGrant, { path }: BlockReference) {
  const secrets = await stored.secretsAt(grant.path);
  const part = path === grant.path ? undefined : secrets.find(([, place]) => escapePath(place) === path);
  if (part) return { value: part[0], secrets: [part] };
  const found = await stored.find({ kind: 'block', path });
  if ('missing' in found) throw new NotFoundError(`${found.missing} ${found.fix}`);
  return { value: found.value, secrets: await stored.secretsAt(path) };
}

/** The arguments, with blocks' values in place of the references that the run has a grant for. */
async function fillArguments(run: ActiveTask): Promise<unknown[]> {
  const backend = await run.context.services!.backend();
  const grants = await grantsUsedIn(backend, blockGrantsOf(run.context), run.args);
  for (const grant of grants) {
    if (!(await isGrantCurrent(backend, grant))) throw withdrawn(grant);
  }
  const stored = new StoredValues(async () => backend);
  const values = new Map<string, Json>();
  const given: [string, BlockReference][] = [];
  for (const [text, reference] of referencesIn(run.args)) {
    const grant = grantFor(grants, reference);
    if (!grant) continue;
    const { value, secrets } = await resolve(stored, grant, reference);
    values.set(text, value);
    for (const [secret, place] of secrets) given.push([secret, { path: escapePath(place), token: grant.token }]);
  }
  givenSecrets.set(run, given);

  function fill(leaf: unknown): unknown {
    if (typeof leaf !== 'string') return leaf;
    if (values.has(leaf)) return values.get(leaf);
    return leaf.replace(REFERENCE_PATTERN, (text) => {
      const value = values.has(text) ? values.get(text) : text;
      return typeof value === 'string' ? value : JSON.stringify(value);
    });
  }
  return transformCollection(run.args, fill, { reuseUnchanged: true }) as unknown[];
}

/** Calls `body` with blocks' values in place of their references, and puts the references back in what it returns. */
export async function callWithBlocks(body: (...args: unknown[]) => unknown, run: ActiveTask): Promise<unknown> {
  const called = body(...(await fillArguments(run)));
  const returned = isPromised(called) ? await called : called;
  // A secret may also be in a state that the body returns, or in the value of a future.
  const state = await stateOfReturned(returned);
  if (state.data === returned) return hideInResult(run, returned);
  const data = state.isCompleted() ? hideInResult(run, state.data) : maskError(state.data);
  return state.with({ data, message: maskError(state.message) as string | undefined });
}
