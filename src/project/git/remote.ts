import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Environment } from '../../platform/settings.js';
import { redact } from '../../platform/secrets/redact.js';
import { notAnOption, runProgram, StepError } from '../run-program.js';

export interface GitCredentials {
  username?: string;
  password?: string;
  accessToken?: string;
}

export interface RemoteOptions {
  repository: string;
  credentials?: GitCredentials;
  env?: Environment;
  signal?: AbortSignal;
}

export interface Remote {
  /** Free of credentials. */
  url: string;
  git(args: string[], directory: string): Promise<string>;
}

/** The user name that goes with a bare token. */
function tokenUser(host: string): string {
  if (host.includes('gitlab')) return 'oauth2';
  return host.includes('bitbucket') ? 'x-token-auth' : 'x-access-token';
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function checkRepository(repository: string): string {
  // `helper::address` has git run a program.
  if (/^\s*(-|[\w+.-]+::)|^[\w+]+:\/\/([^/@]*@)?-|^[^/]*@-|\p{Cc}/u.test(repository)) {
    const shown = JSON.stringify(redact(repository, []));
    throw new StepError(`The repository ${shown} is no address. Give an https, ssh or file URL, or a path.`);
  }
  return repository;
}

export function checkBranch(branch: string): string {
  if (!/[\s~^:?*[\\]|\.\.|@\{|^\+/.test(notAnOption('The branch', branch))) return branch;
  throw new StepError(`${JSON.stringify(branch)} cannot be the name of a branch or tag. Check its spelling.`);
}

export function checkCommit(commit: string): string {
  if (/^[\da-f]{4,64}$/i.test(commit)) return commit;
  throw new StepError(`${JSON.stringify(commit)} is no commit hash. Give 4 to 64 hexadecimal digits.`);
}

/** Credentials go to git in its environment, for this host alone: not in an argument, and not in `.git/config`. */
export function openRemote({ repository, credentials = {}, env = process.env, signal }: RemoteOptions): Remote {
  const [, scheme, inUrl = '', host, path] =
    /^(https?:\/\/)(?:([^/]*)@)?([^/]+)(.*)$/i.exec(checkRepository(repository)) ?? [];
  const url = host ? `${scheme}${host}${path}` : existsSync(repository) ? resolve(repository) : repository;
  const given = credentials.accessToken ?? credentials.password;
  const token = given ?? decoded(inUrl);
  const username = credentials.username ?? (given && decoded(inUrl).split(':')[0]);
  const login = username ? `${username}:${token}` : token.includes(':') ? token : `${tokenUser(host ?? '')}:${token}`;
  const encoded = Buffer.from(login).toString('base64');
  const secrets = token ? [token, login.slice(login.indexOf(':') + 1), encoded] : [];

  // Under a git hook these name the hook's repository, which a clone must not touch.
  const inherited = Object.entries(env).filter(([name]) => !/^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR)$/.test(name));
  const gitEnv: Record<string, string | undefined> = { ...Object.fromEntries(inherited), GIT_TERMINAL_PROMPT: '0' };
  if (host && token) {
    const slot = Number(env.GIT_CONFIG_COUNT ?? 0);
    gitEnv.GIT_CONFIG_COUNT = String(slot + 1);
    gitEnv[`GIT_CONFIG_KEY_${slot}`] = `http.${scheme}${host}/.extraHeader`;
    gitEnv[`GIT_CONFIG_VALUE_${slot}`] = `Authorization: Basic ${encoded}`;
  }
  return {
    url,
    async git(args, directory) {
      const options = { directory, env: gitEnv, signal, secrets, quiet: true, label: `git ${args[0]}` };
      return (await runProgram('git', args, options)).stdout;
    },
  };
}
