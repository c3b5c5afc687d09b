import { createHmac, randomBytes, scryptSync } from 'node:crypto';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UsageError } from '../../../util/errors.js';
import { ensureHome, setting, tenutoHome } from '../../../platform/settings.js';
import { isMissingFile } from '../../../platform/write-atomically.js';

export interface BlockKey {
  /** Identifies a key without revealing it. */
  id: string;
  bytes: Buffer;
}

const SHORTEST_KEY = 16;
const derived = new Map<string, BlockKey>();

export const keyFile = (): string => join(tenutoHome(), 'blocks.key');

/** The text may be a passphrase that somebody thought up, so deriving is made costly. */
export function deriveKey(text: string, source: string): BlockKey {
  if (text.length < SHORTEST_KEY) {
    throw new UsageError(
      `The key in ${source} is too short. Give ${SHORTEST_KEY} characters or more, best random ones.`,
    );
  }
  if (!derived.has(text)) {
    const bytes = scryptSync(text, 'tenuto-blocks-1', 32);
    derived.set(text, { bytes, id: createHmac('sha256', bytes).update('id').digest('hex').slice(0, 8) });
  }
  return derived.get(text)!;
}

/** The keys that this process has. The first seals; any of them opens. */
export async function knownKeys(): Promise<BlockKey[]> {
  const fromEnv = setting('TENUTO_BLOCKS_KEY');
  const fromFile = await readFile(keyFile(), 'utf8').catch((error: unknown) => {
    if (!isMissingFile(error) && !fromEnv) throw new UsageError(`Cannot read ${keyFile()}. Check who owns it.`);
  });
  return [
    ...(fromEnv ? [deriveKey(fromEnv, 'TENUTO_BLOCKS_KEY')] : []),
    ...(fromFile === undefined ? [] : [deriveKey(fromFile.trim(), keyFile())]),
  ];
}

/** Of processes that do this at once, one wins and all get its key: creating a link is atomic. */
export async function createKey(): Promise<BlockKey> {
  const draft = join(ensureHome(), `blocks.key.${randomBytes(8).toString('hex')}`);
  await writeFile(draft, `${randomBytes(32).toString('base64url')}\n`, { mode: 0o600, flush: true });
  try {
    await link(draft, keyFile());
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') {
      throw new UsageError(`Cannot create ${keyFile()}. Set TENUTO_BLOCKS_KEY instead.`, { cause: error });
    }
  } finally {
    await rm(draft);
  }
  return (await knownKeys())[0]!;
}
