import { createKey, knownKeys, type BlockKey } from './keys.js';
import { revealed, secretFields, secretsIn } from '../../../platform/secrets/revealed.js';
import { seal, unseal, wrongKey, type SealedBlock } from './seal.js';
import { isPlainObject } from '../../../core/collections/kinds.js';
import { NotFoundError, UsageError } from '../../../util/errors.js';
import type { JsonObject } from '../../../util/json.js';
import { checkStoredJson } from '../../../platform/entities/stored-json.js';
import { didYouMean, rejectUnknownKeys } from '../../../util/suggest.js';
import type { Backend } from '../../../platform/backend.js';
import { registryClient, type RegistryEntry } from '../../../platform/entities/registry.js';

/** A block's metadata, without its values. */
export interface BlockInfo {
  /** `type/name`. */
  id: string;
  /** The part of the id before the slash, such as `secret`. */
  type: string;
  /** The part of the id after the slash. */
  name: string;
  /** The names of its fields. */
  fields: string[];
  /** The fields that were saved as no secret. */
  publicFields: string[];
  /** ISO 8601. */
  created: string;
  /** When it was last saved, in ISO 8601. */
  updated: string;
}

/** Secrets and credentials, named `type/name`. They are encrypted before they leave this process. */
export interface BlocksClient {
  /** A block of one value has the one field `value`. Replacing a block takes `overwrite`. */
  save(
    id: string,
    fields: JsonObject,
    options?: {
      /** Replaces a block that exists, which is otherwise a `UsageError`. Default false. */
      overwrite?: boolean;
      /** Fields that are no secret, such as a database's name. Logs, errors and tasks' results keep their values. */
      publicFields?: readonly string[];
    },
  ): Promise<BlockInfo>;
  /**
   * The decrypted fields. Call it in a task and use them there: what a task returns is kept in history.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.blocks.load('secret/api-token');
   * ```
   */
  load(id: string): Promise<JsonObject>;
  /** One block, without its values. Throws if there is none. */
  inspect(id: string): Promise<BlockInfo>;
  /** Every block, without its values. */
  list(): Promise<BlockInfo[]>;
  /** Whether there was one to remove. */
  delete(id: string): Promise<boolean>;
}

export function checkBlockId(id: string): string {
  if (typeof id === 'string' && /^[\w-]{1,100}\/[\w-]{1,200}$/.test(id)) return id;
  // The message does not quote the id, which may be a secret passed in the wrong place.
  throw new UsageError('A block is named TYPE/NAME, as in secret/github-token, with letters, digits, "_" and "-".');
}

function infoOf({ key: id, value, created, updated }: RegistryEntry<SealedBlock>): BlockInfo {
  const [type = '', name = ''] = id.split('/');
  return { id, type, name, fields: value.fields, publicFields: value.publicFields ?? [], created, updated };
}

export const blockRegistry = (backend: Backend) => registryClient<SealedBlock>(backend, 'blocks');

async function find(backend: Backend, id: string): Promise<RegistryEntry<SealedBlock>> {
  const registry = blockRegistry(backend);
  const entry = await registry.get(checkBlockId(id));
  if (entry) return entry;
  const ids = (await registry.list()).map(({ key }) => key);
  throw new NotFoundError(`There is no block "${id}". Save it with \`tenuto block set ${id}\`.${didYouMean(id, ids)}`);
}

export interface OpenedBlock {
  fields: JsonObject;
  /** The same, with null in place of all that is no secret. */
  secrets: JsonObject;
}

/** Decrypts a block for Tenuto's own use, which quotes none of it. Nothing is masked for it. */
export async function unsealBlock(backend: Backend, id: string) {
  const { value: block } = await find(backend, id);
  return { fields: unseal(id, block, await knownKeys()), publicFields: block.publicFields };
}

/** Decrypts a block. From then on, this process masks its secrets in logs and errors. */
export async function openBlock(backend: Backend, id: string): Promise<OpenedBlock> {
  const { fields, publicFields } = await unsealBlock(backend, id);
  const secrets = secretFields(fields, publicFields);
  for (const [secret] of secretsIn(secrets, id)) revealed.add(secret);
  return { fields, secrets };
}

function readPublicFields(id: string, given: unknown, names: string[]): string[] {
  if (!Array.isArray(given)) throw new UsageError(`The publicFields of the block "${id}" must be a list of names.`);
  if (given.every((name) => names.includes(name as string))) return names.filter((name) => given.includes(name));
  // The message does not quote the name, which may be a value passed in the wrong place.
  throw new UsageError(`A public field must be one of the fields of the block "${id}": ${names.join(', ')}.`);
}

export function createBlocksClient(backend: Backend): BlocksClient {
  const registry = blockRegistry(backend);

  /** A machine that lacks the key in use must not start a second one, which no worker would have. */
  async function sealingKey(id: string): Promise<BlockKey> {
    const others = (await registry.list()).filter(({ key }) => key !== id);
    const keys = await knownKeys();
    const canOpen = ({ value }: RegistryEntry<SealedBlock>): boolean => keys.some((key) => key.id === value.keyId);
    if (others[0] && !others.some(canOpen)) throw wrongKey(others[0].key);
    return keys[0] ?? createKey();
  }

  return {
    async save(id, fields, options = {}) {
      rejectUnknownKeys(options, ['overwrite', 'publicFields'], 'blocks.save');
      checkBlockId(id);
      if (!isPlainObject(fields) || Object.keys(fields).length === 0) {
        throw new UsageError(`The block "${id}" needs an object of fields, such as { value: '…' }.`);
      }
      checkStoredJson(fields, `The block "${id}"`);
      const publicFields = readPublicFields(id, options.publicFields ?? [], Object.keys(fields));
      const sealed = { ...seal(id, fields, await sealingKey(id)), publicFields };
      const entry = await registry.set(id, sealed, options.overwrite ? {} : { ifRevision: 0 });
      if (entry) return infoOf(entry);
      throw new UsageError(`The block "${id}" exists. To replace it, add --overwrite (in code, overwrite: true).`);
    },
    load: async (id) => (await openBlock(backend, id)).fields,
    inspect: async (id) => infoOf(await find(backend, id)),
    list: async () => (await registry.list()).map(infoOf),
    delete: async (id) => registry.delete(checkBlockId(id)),
  };
}
