import { existsSync } from 'node:fs';
import { copyFile, mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { projectFiles } from '../project-files.js';
import { runProgram, StepError, type ExecOptions } from '../run-program.js';
import { withTemporaryFolder } from '../temporary-folder.js';
import { generateDockerfile } from './dockerfile.js';
import { checkTag, splitImage } from './image-names.js';
import { ownContext } from './own-context.js';

export interface BuildOptions {
  imageName: string;
  /** Default: the start of the image's id, so that an unchanged image keeps its tag. */
  tag?: string;
  /** A path, or `auto`. Default `Dockerfile`. */
  dockerfile?: string;
  /** The build context. Default: the working directory. */
  context?: string;
  additionalTags?: string[];
  buildArgs?: Record<string, string>;
  labels?: Record<string, string>;
  platform?: string;
  target?: string;
  /** More flags for `docker build`, each as one `--name=value`. */
  flags?: string[];
}

interface BuiltImage {
  imageName: string;
  tag: string;
  image: string;
  imageId: string;
}

/** Builds from a copy, since only that keeps Tenuto's home and the local node_modules out under every builder. */
async function autoContext(project: ExecOptions, scratch: string): Promise<[dockerfile: string, context: string]> {
  const [dockerfile, context] = [join(scratch, 'Dockerfile'), join(scratch, 'context')];
  await writeFile(dockerfile, generateDockerfile(project.directory));
  for (const file of await projectFiles(project)) {
    await mkdir(dirname(join(context, file)), { recursive: true });
    await copyFile(join(project.directory, file), join(context, file));
  }
  return [dockerfile, context];
}

async function givenContext(
  project: ExecOptions,
  name: string,
  scratch: string,
): Promise<[dockerfile: string, context: string]> {
  const dockerfile = resolve(project.directory, name);
  if (!existsSync(dockerfile)) throw new StepError(`There is no ${dockerfile}. Write it, or set "dockerfile: auto".`);
  return [dockerfile, await ownContext(project, dockerfile, join(scratch, 'context'))];
}

export async function buildImage(options: BuildOptions, execOptions: ExecOptions): Promise<BuiltImage> {
  const { name, tag: givenTag } = splitImage(options.imageName, options.tag);
  const additionalTags = (options.additionalTags ?? []).map(checkTag);
  const env = { ...(execOptions.env ?? process.env) };
  const flags = [...(options.flags ?? [])];
  if (options.platform) flags.push(`--platform=${options.platform}`);
  if (options.target) flags.push(`--target=${options.target}`);
  for (const [key, value] of Object.entries(options.labels ?? {})) flags.push(`--label=${key}=${value}`);
  for (const [key, value] of Object.entries(options.buildArgs ?? {})) {
    // Anyone on the machine can read a process's arguments. Docker takes a bare name's value from its environment.
    const isSecret = execOptions.secrets?.some((secret) => value.includes(secret));
    if (isSecret) env[key] = value;
    flags.push(isSecret ? `--build-arg=${key}` : `--build-arg=${key}=${value}`);
  }

  const imageId = await withTemporaryFolder(async (scratch) => {
    const project = { ...execOptions, directory: resolve(execOptions.directory, options.context ?? '.') };
    const [dockerfile, context] =
      options.dockerfile === 'auto'
        ? await autoContext(project, scratch)
        : await givenContext(project, options.dockerfile ?? 'Dockerfile', scratch);
    const idFile = join(scratch, 'id');
    const tagFlags = [givenTag ?? [], additionalTags].flat().map((tag) => `--tag=${name}:${tag}`);
    const args = ['build', `--file=${dockerfile}`, `--iidfile=${idFile}`, ...tagFlags, ...flags, context];
    await runProgram('docker', args, { ...execOptions, env, label: 'docker build' });
    return (await readFile(idFile, 'utf8').catch(() => '')).trim();
  });

  const tag = givenTag ?? imageId.replace(/^sha256:/, '').slice(0, 12);
  if (!tag) throw new StepError('Docker gave no image id to make a tag from. Give the step a "tag".');
  const image = `${name}:${tag}`;
  if (!givenTag) await runProgram('docker', ['tag', imageId, image], { ...execOptions, label: 'docker tag' });
  return { imageName: name, tag, image, imageId };
}
