import type { JsonObject } from '../../util/json.js';
import { imageDirectory } from '../docker/dockerfile.js';
import type { Folder } from './folder.js';

interface RecipeField {
  name: string;
  description: string;
  required?: boolean;
  guess?(folder: Folder): string | undefined;
}

export interface RecipeSections {
  build?: JsonObject[];
  push?: JsonObject[];
  pull: JsonObject[];
  jobVariables?: JsonObject;
}

export interface Recipe {
  name: string;
  description: string;
  fields: RecipeField[];
  sections(fields: Record<string, string>, folder: Folder): RecipeSections;
}

const workingDirectory = (directory = '.'): JsonObject => ({
  'prefect.deployments.steps.set_working_directory': { directory },
});
const INSTALL = { 'tenuto.steps.install_dependencies': {} };

const local: Recipe = {
  name: 'local',
  description: 'Workers run the code in this folder',
  fields: [{ name: 'directory', description: 'The folder, as workers see it', guess: ({ directory }) => directory }],
  sections: ({ directory }) => ({ pull: [workingDirectory(directory)] }),
};

const git: Recipe = {
  name: 'git',
  description: 'Workers clone a git repository',
  fields: [
    {
      name: 'repository',
      description: "The repository's address",
      required: true,
      guess: (folder) => folder.git?.repository,
    },
    { name: 'branch', description: 'The branch or tag', guess: (folder) => folder.git?.branch },
    { name: 'access_token', description: 'For a private repository, {{ prefect.blocks.secret.NAME }}' },
  ],
  sections(fields, folder) {
    const directory = ['{{ clone.directory }}', folder.git?.subfolder].filter(Boolean).join('/');
    return {
      pull: [
        { 'prefect.deployments.steps.git_clone': { id: 'clone', ...fields } },
        workingDirectory(directory),
        INSTALL,
      ],
    };
  },
};

const docker: Recipe = {
  name: 'docker',
  description: 'The code goes into a Docker image, in which workers run',
  fields: [
    { name: 'image_name', description: "The image's name, with its registry", required: true },
    { name: 'tag', description: "The image's tag; by default its id" },
    {
      name: 'dockerfile',
      description: 'A path, or auto',
      guess: (folder) => (folder.dockerfile ? 'Dockerfile' : 'auto'),
    },
  ],
  sections(fields, folder) {
    const image = { image_name: '{{ build_image.image_name }}', tag: '{{ build_image.tag }}' };
    const directory =
      fields.dockerfile === 'auto' ? imageDirectory(folder.directory) : (folder.dockerfile?.workdir ?? '/');
    return {
      build: [{ 'prefect_docker.deployments.steps.build_docker_image': { id: 'build_image', ...fields } }],
      // A name with no registry or account in it cannot be pushed.
      push: fields.image_name?.includes('/')
        ? [{ 'prefect_docker.deployments.steps.push_docker_image': image }]
        : undefined,
      pull: [workingDirectory(directory)],
      jobVariables: { image: '{{ build_image.image }}' },
    };
  },
};

const s3: Recipe = {
  name: 's3',
  description: 'The code is pushed to an S3 bucket, from which workers pull it',
  fields: [
    { name: 'bucket', description: "The bucket's name", required: true },
    { name: 'folder', description: 'The folder in the bucket', guess: ({ name }) => name },
  ],
  sections(fields) {
    const pushed = { bucket: '{{ push_code.bucket }}', folder: '{{ push_code.folder }}' };
    return {
      push: [{ 'prefect_aws.deployments.steps.push_to_s3': { id: 'push_code', ...fields } }],
      pull: [{ 'prefect_aws.deployments.steps.pull_from_s3': pushed }, INSTALL],
    };
  },
};

export const RECIPES = [local, git, docker, s3];

/** A guessed recipe needs no field, so that a bare `tenuto init` works in a script too. */
export function guessRecipe(folder: Folder): Recipe {
  if (folder.git) return git;
  if (!folder.dockerfile) return local;
  const [imageName, ...others] = docker.fields;
  return { ...docker, fields: [{ ...imageName!, guess: ({ name }) => slug(name) }, ...others] };
}

/** A name that npm and Docker both take. */
export const slug = (name: string): string =>
  name
    .toLowerCase()
    .match(/[a-z\d]+/g)
    ?.join('-') ?? 'project';
