import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { yamlFlag, textMapping, word, words, type NodeReader } from '../yaml/node-readers.js';
import { cloneRepository } from '../git/clone.js';
import { checkBranch, checkCommit, checkRepository, type GitCredentials } from '../git/remote.js';
import { notAnOption, StepError } from '../run-program.js';
import { defineStep } from './step.js';

/** Prefect's name for the folder, which the scripts of later steps rely on. */
function cloneName(repository: string, branch: string | undefined): string {
  const name = /([^/:\\]*?)(\.git)?[/\\]*$/.exec(repository)?.[1]?.replace(/^\.*$/, 'repository');
  return [name, branch?.replaceAll('/', '-')].filter(Boolean).join('-');
}

/** A block of one value, as a secret is, gives the token alone. */
const credentials: NodeReader<Record<string, string>> = (node, problems) =>
  node.kind === 'scalar' ? { token: word(node, problems)! } : textMapping(node, problems);

function credentialsOf(fields: Record<string, string> = {}): GitCredentials {
  const accessToken = fields.access_token || fields.token || undefined;
  if (!accessToken && !fields.password && Object.keys(fields).length > 0) {
    throw new StepError('"credentials" needs a field named token, access_token or password.');
  }
  return { username: fields.username || undefined, password: fields.password || undefined, accessToken };
}

export const gitClone = defineStep({
  inputs: {
    repository: word,
    branch: word,
    commit_sha: word,
    include_submodules: yamlFlag,
    access_token: word,
    credentials,
    directories: words,
    clone_directory_name: word,
  },
  required: ['repository'],
  outputs: ['directory', 'commit'],
  check(inputs) {
    if (inputs.repository) checkRepository(inputs.repository);
    if (inputs.branch) checkBranch(inputs.branch);
    if (inputs.commit_sha) checkCommit(inputs.commit_sha);
    for (const folder of inputs.directories ?? []) notAnOption('A folder to check out', folder);
    if (/^([/\\]|\w:)|(^|[/\\])\.\.($|[/\\])/.test(inputs.clone_directory_name ?? '')) {
      throw new StepError('"clone_directory_name" must stay inside the working directory. Give a plain folder name.');
    }
  },
  async run(inputs, { directory, env, signal }) {
    const local = resolve(directory, inputs.repository);
    return cloneRepository({
      repository: existsSync(local) ? local : inputs.repository,
      destination: resolve(directory, inputs.clone_directory_name ?? cloneName(inputs.repository, inputs.branch)),
      branch: inputs.branch,
      commitSha: inputs.commit_sha,
      includeSubmodules: inputs.include_submodules,
      directories: inputs.directories,
      credentials: inputs.access_token ? { accessToken: inputs.access_token } : credentialsOf(inputs.credentials),
      env,
      signal,
    });
  },
});
