import { notAnOption, runProgram, StepError, type ExecOptions } from '../run-program.js';
import { checkTag, splitImage } from './image-names.js';

export interface RegistryCredentials {
  username?: string;
  password?: string;
  registryUrl?: string;
}

interface PushOptions {
  imageName: string;
  /** Default `latest`. */
  tag?: string;
  additionalTags?: string[];
  /** Without them, Docker's own login is used. */
  credentials?: RegistryCredentials;
}

async function logIn(imageName: string, credentials: RegistryCredentials, execOptions: ExecOptions): Promise<void> {
  const { username, password } = credentials;
  if (!username || !password) throw new StepError('Docker credentials need both a username and a password.');
  const registry = credentials.registryUrl ?? /^([^/]*[.:][^/]*|localhost)\//.exec(imageName)?.[1];
  const args = ['login', `--username=${username}`, '--password-stdin'];
  if (registry) args.push(notAnOption('registry_url', registry));
  const secrets = [...(execOptions.secrets ?? []), password];
  await runProgram('docker', args, { ...execOptions, secrets, input: password, label: 'docker login' });
}

export async function pushImage(options: PushOptions, execOptions: ExecOptions): Promise<void> {
  const { name, tag = 'latest' } = splitImage(options.imageName, options.tag);
  const tags = new Set([tag, ...(options.additionalTags ?? []).map(checkTag)]);
  if (options.credentials) await logIn(name, options.credentials, execOptions);
  for (const each of tags) {
    await runProgram('docker', ['push', `${name}:${each}`], { ...execOptions, label: 'docker push' });
  }
}
