import { InvalidArgumentError } from 'commander';
import type { LimitsClient } from '../../src/features/limits/node/client.js';

/** Loaded on use, so that `--help` does not wait for Temporal's client. */
export async function openLimits(): Promise<LimitsClient> {
  const [{ createLimitsClient }, { sharedBackend }] = await Promise.all([
    import('../../src/features/limits/node/client.js'),
    import('../../worker/backend.js'),
  ]);
  return createLimitsClient(await sharedBackend());
}

export function parseNumber(text: string): number {
  if (text.trim() === '' || !Number.isFinite(Number(text))) throw new InvalidArgumentError('It must be a number.');
  return Number(text);
}
