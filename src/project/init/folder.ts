import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { runProgram } from '../run-program.js';
import { readText } from '../yaml/read-text.js';

/** What `init` can infer about a project from its folder. */
export interface Folder {
  directory: string;
  name: string;
  git?: { repository: string; branch?: string; subfolder: string };
  dockerfile?: { workdir?: string };
}

export async function lookAtFolder(directory: string, name = basename(directory)): Promise<Folder> {
  const git = (...args: string[]): Promise<string> =>
    runProgram('git', args, { directory, quiet: true }).then(
      ({ stdout }) => stdout,
      () => '',
    );
  const folder: Folder = { directory, name };
  // The address goes into a file that is committed, so without the credentials that it may hold.
  const repository = (await git('config', '--get', 'remote.origin.url')).replace(/^(https?:\/\/)[^/]*@/, '$1');
  if (repository) {
    const subfolder = (await git('rev-parse', '--show-prefix')).replace(/\/$/, '');
    folder.git = { repository, branch: (await git('branch', '--show-current')) || undefined, subfolder };
  }
  if (existsSync(join(directory, 'Dockerfile'))) {
    const text = await readText(join(directory, 'Dockerfile')).catch(() => '');
    folder.dockerfile = { workdir: [...text.matchAll(/^\s*WORKDIR\s+"?(\/[^\s"$]*)"?\s*$/gim)].at(-1)?.[1] };
  }
  return folder;
}
