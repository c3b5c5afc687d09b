import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { execProgram } from '../../src/platform/exec-program.js';
import { userCacheDir } from '../../src/platform/settings.js';
import { digestOf } from '../../worker/compiler/bundle/inputs.js';
import { ROOT } from '../support/paths.js';

const COMMIT_OF_0_1_0 = '87a4fee';

/** The folder of Tenuto 0.1.0, built from its commit on this clone's packages. It is kept in the user's cache. */
export async function releasedBuild(): Promise<string> {
  const folder = join(userCacheDir(), 'releases', `${COMMIT_OF_0_1_0}-${digestOf(ROOT).slice(0, 8)}`);
  if (existsSync(folder)) return folder;
  await mkdir(dirname(folder), { recursive: true });
  const draft = await mkdtemp(`${folder}-`);
  try {
    const archive = join(draft, 'source.tar');
    await execProgram('git', ['archive', '--output', archive, COMMIT_OF_0_1_0], { directory: ROOT }).catch((cause) => {
      const problem = `This clone lacks the commit of 0.1.0 (${COMMIT_OF_0_1_0}), so that release cannot be built.`;
      throw new Error(`${problem} Fetch the whole history: git fetch --unshallow`, { cause });
    });
    await execProgram('tar', ['-xf', archive, '--exclude', 'test'], { directory: draft });
    await rm(archive);
    await symlink(join(ROOT, 'node_modules'), join(draft, 'node_modules'));
    await execProgram(join(ROOT, 'node_modules/.bin/tsc'), ['-p', '.', '--noCheck'], { directory: draft });
    await rename(draft, folder);
    return folder;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
