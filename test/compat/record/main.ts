// Records this version's histories and stored formats in test/compat/stored/VERSION. Usage: npm run record-stored
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { saveHistories, startHarness } from 'tenuto/testing';
import { withCodecs } from '../../../src/platform/storage/encoded-store.js';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.js';
import { sharedBackend } from '../../../worker/backend.js';
import { serverFiles } from '../../../src/platform/server/protocol.js';
import { assets } from '../flows.js';
import { BLOCKS_KEY, COMPAT_FOLDER, findInStored, POOL, REVERSING_CODEC, STORED } from '../stored-release.js';
import { anonymize, anonymizeHistory, THIS_MACHINE } from './anonymize.js';
import { save, saveEveryHistory, saveFolder } from './save.js';
import { play, rollOverEntities, setUp } from './scenes.js';
import { CLI } from '../../support/build-resolver.js';

const { version } = JSON.parse(readFileSync(join(COMPAT_FOLDER, '../../package.json'), 'utf8')) as { version: string };
const draft = mkdtempSync(join(tmpdir(), 'tenuto-stored-'));

/** Runs `work` beside workers of the command line, whose output is shown only if it fails. */
async function withWorkers(commands: string[][], work: () => Promise<void>): Promise<void> {
  let output = '';
  const workers = commands.map((args) => {
    const child = spawn(process.execPath, [CLI, 'worker', 'start', ...args], {
      cwd: COMPAT_FOLDER,
    });
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => (output = (output + text).slice(-6000)));
    return { child, exited: once(child, 'exit') };
  });
  try {
    await Promise.race([work(), ...workers.map(({ exited }) => exited.then(() => assert.fail('A worker has ended')))]);
  } catch (error) {
    console.error(output);
    throw error;
  } finally {
    for (const { child } of workers) child.kill('SIGTERM');
    await Promise.all(workers.map(({ exited }) => exited));
  }
}

async function saveSamples(home: string, folder: string): Promise<void> {
  await withCodecs(openBlobStore(folder), [REVERSING_CODEC]).put('encoded-blob', 'Through a codec');
  save(join(folder, 'ports.json'), anonymize(readFileSync(serverFiles(home).ports, 'utf8')));
  save(join(folder, 'set-up.json'), readFileSync(serverFiles(home).setUp));
  const saved = join(folder, 'saved-histories.json');
  await saveHistories('local-tasks', saved);
  save(saved, JSON.stringify(anonymizeHistory(readFileSync(saved, 'utf8'))));
}

Object.assign(process.env, { TENUTO_BLOCKS_KEY: BLOCKS_KEY, TENUTO_ROLLOVER_EVENTS: '120' });
const { client, stop } = await startHarness();
try {
  const [home, backend] = [process.env.TENUTO_HOME!, await sharedBackend()];
  await withWorkers([['flows.ts'], ['--pool', POOL]], async () => {
    await setUp(client);
    await play(client, backend);
    const { address, namespace } = backend.target;
    const ownWorker = join(COMPAT_FOLDER, 'record/own-worker.ts');
    await promisify(execFile)(process.execPath, ['--import', 'tsx', ownWorker, address, namespace]);
    await rollOverEntities(backend);
  });
  const count = await saveEveryHistory(backend, join(draft, 'histories'));
  const keep = (part: string): void => saveFolder(join(home, part), join(draft, 'home', part));
  keep('blobs');
  // As a script, which leaves its note, and asset records that no worker has indexed.
  process.env.TENUTO_LOG_LEVEL = 'error';
  await assets();
  keep('blobs/default/assets/inbox');
  keep('scripts');
  await saveSamples(home, join(draft, 'samples'));
  assert.deepEqual(findInStored(draft, THIS_MACHINE), [], 'A path or the name of this machine is in the recording');
  rmSync(join(STORED, version), { recursive: true, force: true });
  cpSync(draft, join(STORED, version), { recursive: true });
  console.log(`Recorded ${count} histories and the stored formats in test/compat/stored/${version}`);
} finally {
  await stop();
  rmSync(draft, { recursive: true });
}
