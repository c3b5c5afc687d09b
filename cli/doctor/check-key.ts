import { knownKeys } from '../../src/features/blocks/node/keys.js';
import type { SealedBlock } from '../../src/features/blocks/node/seal.js';
import type { Backend } from '../../src/platform/backend.js';
import type { SystemPoller } from '../../src/platform/connection/system-workers.js';
import { keyHint } from '../../src/platform/connection/worker-identity.js';
import { registryClient } from '../../src/platform/entities/registry.js';
import { failed, type Finding, nameSome, ok } from './finding.js';

export async function checkKey(backend: Backend, workers: SystemPoller[]): Promise<Finding[]> {
  const ownIds = (await knownKeys()).map(({ id }) => id);
  const blocks = await registryClient<SealedBlock>(backend, 'blocks').list();
  if (blocks.length === 0) return [ok('There are no blocks.')];
  const findings: Finding[] = [];
  const closed = blocks.filter(({ value }) => !ownIds.includes(value.keyId)).map(({ key }) => key);
  if (closed.length > 0) {
    const fix = 'Set TENUTO_BLOCKS_KEY to the key that saved them. If it is lost, delete them and save them again.';
    findings.push(failed(`This process has no key for ${nameSome(closed)}.`, fix));
  }
  // On this machine, a worker also finds a key file that was made after it started.
  const known = workers.filter(
    ({ version, isOnThisHost, keyHints }) => version && (keyHints.length > 0 || !isOnThisHost),
  );
  const lacking = known.filter(({ keyHints }) => blocks.some(({ value }) => !keyHints.includes(keyHint(value.keyId))));
  if (lacking.length > 0) {
    const message = `These workers started without the key of some blocks: ${nameSome(lacking.map(({ name }) => name))}.`;
    findings.push(failed(message, 'Give every worker the same TENUTO_BLOCKS_KEY, and restart it.'));
  }
  return findings.length > 0 ? findings : [ok(`This process has the key of every block (${blocks.length}).`)];
}
