import { maskError } from '../../src/platform/secrets/revealed.js';
import { transformCollection } from '../../src/core/collections/visit-collection.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { TAG } from '../../src/core/values/format.js';
import type { Json, JsonObject } from '../../src/util/json.js';
import { type BlockReference, referenceText } from '../../src/features/blocks/references.js';
import type { NodeContext } from '../context.js';
import { type ActiveTask, taskRunState, type TaskSetup } from '../task/active-task.js';

type GivenSecret = [secret: string, reference: BlockReference];

/** The secrets that references in a task run's arguments stood for. */
export const givenSecrets = taskRunState<GivenSecret[]>('givenSecrets');

/** The items of a map share their setup, and one warning does for them all. */
const warned = new WeakSet<TaskSetup>();

function warnOfReplacement(run: ActiveTask, place: string, paths: Set<string>): void {
  if (paths.size === 0 || warned.has(run.setup)) return;
  warned.add(run.setup);
  const message =
    `A reference takes the place of the secret ${[...paths].join(' and ')} in ${place}. ` +
    'A task that is passed it gets the value. If that field is no secret, save the block with --public FIELD.';
  run.log({ level: 'warn', args: [message] });
}

/** An object of a class that is not registered, as it would travel in the task's result. */
function asForeign(leaf: unknown, task: string): Json | undefined {
  if (typeof leaf !== 'object' || leaf === null || ArrayBuffer.isView(leaf) || 'then' in leaf) return undefined;
  try {
    const encoded = encodeValue(leaf, { task, isResult: true, root: 'result' }) as JsonObject;
    return encoded[TAG] === 'foreign' ? encoded : undefined;
  } catch {
    // Encoding the whole result reports it, with the path.
    return undefined;
  }
}

function putReferencesBack(run: ActiveTask, given: GivenSecret[], value: unknown, place: string): unknown {
  if (given.length === 0) return value;
  const paths = new Set<string>();
  function hide(text: string, [first, ...rest]: GivenSecret[]): string {
    if (!first) return text;
    const [secret, reference] = first;
    const parts = text.split(secret);
    if (parts.length > 1) paths.add(reference.path);
    return parts.map((part) => hide(part, rest)).join(referenceText(reference));
  }
  const longestFirst = given.toSorted(([a], [b]) => b.length - a.length);
  function replace(leaf: unknown): unknown {
    if (typeof leaf === 'string') return hide(leaf, longestFirst);
    if (leaf instanceof Error) return maskError(leaf);
    if (leaf instanceof URL) {
      // A URL would escape the reference, so one that holds a secret travels as text.
      const href = hide(leaf.href, longestFirst);
      return href === leaf.href ? leaf : href;
    }
    const foreign = asForeign(leaf, run.taskName);
    const cleared = foreign && transformCollection(foreign, replace, { reuseUnchanged: true });
    return cleared === foreign ? leaf : decodeValue(cleared as Json);
  }
  const hidden = transformCollection(value, replace, { reuseUnchanged: true });
  warnOfReplacement(run, place, paths);
  return hidden;
}

export const hideInResult = (run: ActiveTask, result: unknown): unknown =>
  putReferencesBack(run, givenSecrets.get(run) ?? [], result, "the task's result");

/** A task inside a task may have been handed what the outer one was given. */
function hideAllGiven<T>(run: ActiveTask, value: T, place: string): T {
  const given: GivenSecret[] = [];
  for (let task: ActiveTask | undefined = run; task; task = task.setup.parent.run) {
    given.push(...(givenSecrets.get(task) ?? []));
  }
  return putReferencesBack(run, given, value, place) as T;
}

/** For a run that a task starts. */
export const hideInParameters = <T>({ run }: NodeContext, parameters: T): T =>
  run ? hideAllGiven(run, parameters, 'the parameters of the flow that the task starts') : parameters;

export const hideInInnerTask = <T>(run: ActiveTask, value: T): T =>
  hideAllGiven(run, value, 'what a transaction keeps of the task');
