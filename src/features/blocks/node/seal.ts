import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { UsageError } from '../../../util/errors.js';
import type { JsonObject } from '../../../util/json.js';
import { keyFile, type BlockKey } from './keys.js';

/** A block as Temporal keeps it. Only the names of its fields can be read without the key. */
export interface SealedBlock {
  version: 1;
  keyId: string;
  fields: string[];
  /** Those that are no secret. They are encrypted all the same. Absent from blocks that 0.1.0 saved. */
  publicFields?: string[];
  /** Base64 of the nonce, the tag and the ciphertext. */
  sealed: string;
}

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** The block's id is authenticated too, so that one block cannot be passed off as another. */
export function seal(id: string, fields: JsonObject, key: BlockKey): SealedBlock {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key.bytes, nonce).setAAD(Buffer.from(id));
  const text = Buffer.concat([cipher.update(JSON.stringify(fields)), cipher.final()]);
  const sealed = Buffer.concat([nonce, cipher.getAuthTag(), text]).toString('base64');
  return { version: 1, keyId: key.id, fields: Object.keys(fields), sealed };
}

export function wrongKey(id: string): UsageError {
  return new UsageError(
    `The block "${id}" was encrypted with a key that is neither in TENUTO_BLOCKS_KEY nor in ${keyFile()}. ` +
      'Set TENUTO_BLOCKS_KEY to the key of the machine that saved it. If that key is lost, delete the blocks and save them again.',
  );
}

export function unseal(id: string, block: SealedBlock, keys: BlockKey[]): JsonObject {
  const key = keys.find((candidate) => candidate.id === block.keyId);
  if (!key) throw wrongKey(id);
  try {
    const bytes = Buffer.from(block.sealed, 'base64');
    const decipher = createDecipheriv(CIPHER, key.bytes, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(id)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
    const text = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]);
    return JSON.parse(text.toString()) as JsonObject;
  } catch {
    throw new UsageError(`The block "${id}" is damaged. Save it again with \`tenuto block set ${id} --overwrite\`.`);
  }
}
