import { createKey, knownKeys, type BlockKey } from './keys.js';
import { revealed, secretsIn } from '../../../platform/secrets/revealed.js';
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
  type: string;
  name: string;
  fields: string[];
  /** ISO 8601. */
  created: string;
  updated: string;
}

/** Secrets and credentials, named `type/name`. They are encrypted before they leave this process. */
export interface BlocksClient {
  /** A block of one value has the one field `value`. Replacing a block takes `overwrite`. */
  save(id: string, fields: JsonObject, options?: { overwrite?: boolean }): Promise<BlockInfo>;
  /** The decrypted fields. Call it in a task and use them there: what a task returns is kept in history. */
  load(id: string): Promise<JsonObject>;
  inspect(id: string): Promise<BlockInfo>;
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
  return { id, type, name, fields: value.fields, created, updated };
}

export function createBlocksClient(backend: Backend): BlocksClient {
  const registry = registryClient<SealedBlock>(backend, 'blocks');

  async function find(id: string): Promise<RegistryEntry<SealedBlock>> {
    const entry = await registry.get(checkBlockId(id));
    if (entry) return entry;
    const ids = (await registry.list()).map(({ key }) => key);
    throw new NotFoundError(
      `There is no block "${id}". Save it with \`tenuto block set ${id}\`.${didYouMean(id, ids)}`,
    );
  }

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
      rejectUnknownKeys(options, ['overwrite'], 'blocks.save');
      checkBlockId(id);
      if (!isPlainObject(fields) || Object.keys(fields).length === 0) {
        throw new UsageError(`The block "${id}" needs an object of fields, such as { value: '…' }.`);
      }
      checkStoredJson(fields, `The block "${id}"`);
      const sealed = seal(id, fields, await sealingKey(id));
      const entry = await registry.set(id, sealed, options.overwrite ? {} : { ifRevision: 0 });
      if (entry) return infoOf(entry);
      throw new UsageError(`The block "${id}" exists. To replace it, add --overwrite (in code, overwrite: true).`);
    },
    async load(id) {
      const fields = unseal(id, (await find(id)).value, await knownKeys());
      for (const [secret] of secretsIn(fields, id)) revealed.add(secret);
      return fields;
    },
    inspect: async (id) => infoOf(await find(id)),
    list: async () => (await registry.list()).map(infoOf),
    delete: async (id) => registry.delete(checkBlockId(id)),
  };
}
