import { mkdir, readdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import pRetry from 'p-retry';
import { messageOf } from '../../util/errors.js';
import { notAnOption, StepError } from '../run-program.js';
import { checkBranch, checkCommit, openRemote, type Remote, type RemoteOptions } from './remote.js';

export interface CloneOptions extends RemoteOptions {
  destination: string;
  /** A branch or a tag. Default: the remote's own. */
  branch?: string;
  commitSha?: string;
  includeSubmodules?: boolean;
  /** Checks out only these folders, and the files at the top. */
  directories?: string[];
}

const TRANSIENT = /timed out|connection reset|early EOF|unexpected disconnect|temporary failure|error: (429|5\d\d)/i;
const ATTEMPTS = 3;

/** An update throws local changes away, so only a folder that an earlier call marked is ever updated. */
async function claimFolder(remote: Remote, directory: string): Promise<void> {
  await mkdir(directory, { recursive: true });
  if ((await readdir(directory)).length === 0) {
    await remote.git(['init', '--quiet'], directory);
    await remote.git(['config', 'tenuto.clone', 'true'], directory);
  } else if (!(await readFile(join(directory, '.git', 'config'), 'utf8').catch(() => '')).includes('[tenuto]')) {
    throw new StepError(`Cannot clone into ${directory}, which holds other files. Choose another folder.`);
  }
  await remote.git(['config', '--', 'remote.origin.url', remote.url], directory);
  await remote.git(['config', 'remote.origin.fetch', '+refs/heads/*:refs/remotes/origin/*'], directory);
}

/** Fetches as little as the server allows, and gives the revision to check out. */
async function fetchRevision(git: (...args: string[]) => Promise<string>, ref: string, isCommit: boolean) {
  try {
    await git('fetch', '--quiet', '--depth=1', '--', 'origin', ref);
    return 'FETCH_HEAD';
  } catch (error) {
    if (!isCommit && !/shallow/.test(messageOf(error))) throw error;
  }
  const deepen = (await git('rev-parse', '--is-shallow-repository')) === 'true' ? ['--unshallow'] : [];
  await git('fetch', '--quiet', '--tags', ...deepen, '--', 'origin', ...(isCommit ? [] : [ref]));
  if (!isCommit) return 'FETCH_HEAD';
  return git('rev-parse', '--verify', '--quiet', `${ref}^{commit}`).catch(() => {
    throw new StepError(`The repository has no commit ${ref}. Push it, or correct the hash.`);
  });
}

/** Clones a repository, or brings an earlier clone up to date. */
export async function cloneRepository(options: CloneOptions): Promise<{ directory: string; commit: string }> {
  const { branch, commitSha, directories = [], signal } = options;
  if (branch) checkBranch(branch);
  if (commitSha) checkCommit(commitSha);
  for (const folder of directories) notAnOption('A folder to check out', folder);
  const remote = openRemote(options);
  const directory = resolve(options.destination);

  const git = (...args: string[]): Promise<string> =>
    pRetry(() => remote.git(args, directory), {
      retries: ATTEMPTS - 1,
      minTimeout: 1000,
      signal,
      shouldRetry: ({ error }) => TRANSIENT.test(error.message),
    });

  await claimFolder(remote, directory);
  const revision = await fetchRevision(git, commitSha || branch || 'HEAD', Boolean(commitSha)).catch((error) => {
    const fix = 'Check the address, the branch and the credentials.';
    throw new StepError(`Cannot clone ${remote.url}: ${messageOf(error)}\n${fix}`);
  });
  if (directories.length > 0) await git('sparse-checkout', 'set', '--cone', '--', ...directories);
  const onBranch = branch && branch !== 'HEAD' && !commitSha ? ['-B', branch] : ['--detach'];
  await git('checkout', '--quiet', '--force', ...onBranch, revision, '--');
  if (options.includeSubmodules) await git('submodule', 'update', '--init', '--recursive', '--force');
  return { directory, commit: await git('rev-parse', 'HEAD') };
}

/** The commit that a branch or tag names now, asked of the remote without a clone. */
export async function remoteCommit(options: RemoteOptions & { branch?: string }): Promise<string> {
  const remote = openRemote(options);
  const name = checkBranch(options.branch || 'HEAD');
  // In the order in which a fetch tries them. `^{}` is the commit under an annotated tag.
  const refs = [name, `refs/tags/${name}^{}`, `refs/tags/${name}`, `refs/heads/${name}`];
  const listing = await remote.git(['ls-remote', '--', remote.url, ...refs], process.cwd());
  const commits = new Map(listing.split('\n').map((line) => line.split('\t').reverse() as [string, string]));
  const commit = refs.map((ref) => commits.get(ref)).find(Boolean);
  if (commit) return commit;
  throw new StepError(`${remote.url} has no branch or tag "${name}". Push it, or correct the name.`);
}
