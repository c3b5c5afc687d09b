import { isDeepStrictEqual } from 'node:util';
import { NotFoundError, UsageError } from '../../../util/errors.js';
import type { Json } from '../../../util/json.js';
import { checkStoredJson } from '../../../platform/entities/stored-json.js';
import { didYouMean, rejectUnknownKeys } from '../../../util/suggest.js';
import type { Backend } from '../../../platform/backend.js';
import { registryClient, type RegistryEntry } from '../../../platform/entities/registry.js';

/** A named JSON value, stored unencrypted. */
export interface Variable {
  /** What `get` and `{{ prefect.variables.NAME }}` find it by. */
  name: string;
  /** The JSON that was last set. */
  value: Json;
  /** Kept when the value is replaced, unless others are given. */
  tags: string[];
  /** ISO 8601. */
  created: string;
  /** When it was last set, in ISO 8601. */
  updated: string;
}

/** Named JSON values that are no secret: they are kept in Temporal as they are. */
export interface VariablesClient {
  /** `undefined` when it is not set. */
  get(name: string): Promise<Json | undefined>;
  get(
    name: string,
    options: {
      /** The result when it is not set. */
      default: Json;
    },
  ): Promise<Json>;
  /**
   * Replacing a variable takes `overwrite`. It keeps its tags unless others are given.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.variables.set('region', 'eu', { overwrite: true });
   * ```
   */
  set(
    name: string,
    value: Json,
    options?: {
      /** Replaces the variable's tags. Default: those that it has. */
      tags?: string[];
      /** Allows another value or other tags for a variable that is set. Default false. */
      overwrite?: boolean;
    },
  ): Promise<Variable>;
  /** Whether there was one to remove. */
  unset(name: string): Promise<boolean>;
  /** Throws a `NotFoundError` when it is not set. */
  inspect(name: string): Promise<Variable>;
  /** Every variable, with its value. */
  list(): Promise<Variable[]>;
}

interface StoredVariable {
  version: 1;
  value: Json;
  tags: string[];
}

export function checkVariableName(name: string): string {
  if (typeof name === 'string' && /^[\w-]{1,255}$/.test(name)) return name;
  throw new UsageError(`${JSON.stringify(name)} cannot name a variable. Use up to 255 letters, digits, "_" and "-".`);
}

function variableOf({ key, value: { value, tags }, created, updated }: RegistryEntry<StoredVariable>): Variable {
  return { name: key, value, tags, created, updated };
}

export function createVariablesClient(backend: Backend): VariablesClient {
  const registry = registryClient<StoredVariable>(backend, 'variables');

  async function get(name: string, options: { default?: Json } = {}): Promise<Json | undefined> {
    rejectUnknownKeys(options, ['default'], 'variables.get');
    const entry = await registry.get(checkVariableName(name));
    return entry ? entry.value.value : options.default;
  }

  return {
    get: get as VariablesClient['get'],
    async set(name, value, options = {}) {
      rejectUnknownKeys(options, ['tags', 'overwrite'], 'variables.set');
      checkStoredJson(value, `The variable "${checkVariableName(name)}"`);
      if (
        options.tags !== undefined &&
        !(Array.isArray(options.tags) && options.tags.every((tag) => typeof tag === 'string'))
      ) {
        throw new UsageError(`The tags of the variable "${name}" must be a list of texts.`);
      }
      const entry = await registry.update(name, (old) => {
        const next: StoredVariable = { version: 1, value, tags: options.tags ?? old?.tags ?? [] };
        if (!old || options.overwrite || isDeepStrictEqual(old, next)) return next;
        throw new UsageError(
          `The variable "${name}" has another value. To replace it, add --overwrite (in code, overwrite: true).`,
        );
      });
      return variableOf(entry);
    },
    unset: async (name) => registry.delete(checkVariableName(name)),
    async inspect(name) {
      const entry = await registry.get(checkVariableName(name));
      if (entry) return variableOf(entry);
      const names = (await registry.list()).map(({ key }) => key);
      throw new NotFoundError(
        `There is no variable "${name}".${didYouMean(name, names) || ' See `tenuto variable ls`.'}`,
      );
    },
    list: async () => (await registry.list()).map(variableOf),
  };
}
