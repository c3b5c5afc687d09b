/*
 * `with()` splits its options. Data travels with each call. Code cannot, so Node keeps it under a name that the
 * sandbox derives too: the keys that hold code, and the data beside them.
 */
import { NotFoundError, UsageError } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';
import { side } from '../side.js';
import { anything, positiveSecondsOrNull } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';
import { decodeValue } from '../values/decode.js';
import { encodeValue } from '../values/encode.js';
import { checkMaterializedBy, CHECKS, type Definition, labelOf, type Target } from './definition.js';
import { checkLimitOptions, hasKeyFunction } from './limit-options.js';

type Options = Record<string, unknown>;

const isCode = (key: string, value: unknown): boolean =>
  typeof value === 'function' || hasKeyFunction(key, value) || /^(on[A-Z].*|rules|parameters)$/.test(key);

function keepVariant(definition: Definition, name: string, code: Options): string {
  const variants = definition.variants as Map<string, Options[]>;
  const known = variants.get(name) ?? [];
  variants.set(name, known);
  const index = known.findIndex((other) => Object.keys(code).every((key) => other[key] === code[key]));
  if (index >= 0) return `${name}#${index}`;
  known.push(code);
  return `${name}#${known.length - 1}`;
}

export function withOptions<D extends Definition>(target: Target<D>, options: object): Target<D> {
  const { definition } = target;
  const label = `${labelOf(definition)}'s with()`;
  const { isSandbox } = side();
  const { waitFor, ...changes } = options as Options;
  const entries = Object.entries(changes).filter(([, value]) => value !== undefined);
  const codeKeys = entries.filter(([key, value]) => isCode(key, value)).map(([key]) => key);
  const placeholders = isSandbox ? Object.fromEntries(codeKeys.map((key) => [key, anything])) : {};
  const checks = { ...CHECKS[definition.kind], timeoutSeconds: positiveSecondsOrNull, waitFor: anything };
  checkOptions(options, { ...checks, ...placeholders }, label);
  checkLimitOptions(definition.kind, changes, label);
  checkMaterializedBy(options, definition.materializes, label);
  if (definition.kind === 'flow' && codeKeys.includes('rules')) {
    throw new UsageError(`${label} cannot change "rules". Give them where the flow is defined.`);
  }
  const { flowRun, taskRun } = side().context();
  if (isSandbox && flowRun && codeKeys.length > 0) {
    throw new UsageError(
      `${label} was given "${codeKeys[0]}" inside a flow, where only options that are data can change. ` +
        'Move this with() to module level.',
    );
  }

  const data: JsonObject = { ...target.data };
  const code: Options = { ...target.code };
  for (const [key, value] of entries) {
    if (codeKeys.includes(key)) delete data[key];
    else data[key] = encodeValue(value, { owner: label, root: key });
    if (codeKeys.includes(key)) code[key] = value;
  }
  let { variant } = target;
  if (codeKeys.length > 0) {
    variant = `${Object.keys(code).sort().join()} ${JSON.stringify(data)}`;
    // A task that is called inside a task runs right there, and needs no name.
    if (!isSandbox && !(taskRun && definition.kind === 'task')) variant = keepVariant(definition, variant, code);
  }
  return {
    definition,
    data,
    code,
    variant,
    waitFor: waitFor === undefined ? target.waitFor : [target.waitFor, waitFor],
  };
}

function codeOf(definition: Definition, variant: string): object {
  const [, name = variant, index] = /^(.*)#(\d+)$/s.exec(variant) ?? [];
  const known = definition.variants.get(name) ?? [];
  const label = `${labelOf(definition)} was called through a with() that sets ${name.split(' ')[0]}`;
  if (index === undefined && known.length > 1) {
    throw new UsageError(`${label}, and there are several such. Give each its own { name }.`);
  }
  const code = known[Number(index ?? 0)];
  if (code) return code;
  throw new NotFoundError(
    `${label}, which this worker does not have. Call that with() at module level, in a file that the worker loads.`,
  );
}

/** The options in force for a call. */
export function optionsOf<D extends Definition>({ definition, data, code, variant }: Target<D>): D['options'] {
  if (!data && !variant) return definition.options;
  const decoded = Object.entries(data ?? {}).map(([key, value]) => [key, decodeValue(value)]);
  const changedCode = code ?? (variant === undefined ? {} : codeOf(definition, variant));
  const options = { ...definition.options, ...changedCode, ...Object.fromEntries(decoded) } as Options;
  if (options.timeoutSeconds === null) delete options.timeoutSeconds;
  return options;
}
