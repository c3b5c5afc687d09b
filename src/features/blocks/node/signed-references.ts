// Parameters are in every run's history, so a block in them travels as a reference, and a task gets its value.
// A reference is signed so that text from outside, such as an event's, cannot ask for a block.
import { createHmac, randomBytes } from 'node:crypto';
import type { Backend } from '../../../platform/backend.js';
import { registryClient } from '../../../platform/entities/registry.js';

type Signer = (path: string) => string;

/** Signs with a random key of the namespace's. It is not the blocks' key, which a machine that deploys need not have. */
export async function openSigner(backend: Backend): Promise<Signer> {
  const registry = registryClient<{ version: 1; key: string }>(backend, 'block-references');
  const entry =
    (await registry.get('signing')) ??
    (await registry.update('signing', (old) => old ?? { version: 1, key: randomBytes(32).toString('hex') }));
  return (path) => {
    const signature = createHmac('sha256', entry.value.key).update(path).digest('hex').slice(0, 32);
    return `{{ prefect.blocks.${path} signed ${signature} }}`;
  };
}
