import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { buildImage } from '../docker/build-image.js';
import { generateDockerfile } from '../docker/dockerfile.js';
import { checkImageName, checkTag, splitImage } from '../docker/image-names.js';
import { pushImage, type RegistryCredentials } from '../docker/push-image.js';
import type { FieldValues } from '../yaml/read-fields.js';
import { yamlFlag, textMapping, unused, word, words } from '../yaml/node-readers.js';
import { defineStep, type AnyBuiltInStep } from './step.js';

const SHARED_INPUTS = {
  image_name: word,
  tag: word,
  image_tag: word,
  additional_tags: words,
  credentials: textMapping,
  ignore_cache: unused,
  build_backend: unused,
};

const BUILD_INPUTS = {
  ...SHARED_INPUTS,
  dockerfile: word,
  path: word,
  context: word,
  push: yamlFlag,
  buildargs: textMapping,
  build_args: textMapping,
  labels: textMapping,
  platform: words,
  platforms: words,
  target: word,
  pull: yamlFlag,
  nocache: yamlFlag,
  cache_from: words,
  cache_to: words,
  secrets: words,
  ssh: words,
  network_mode: word,
  extra_hosts: textMapping,
  persist_dockerfile: yamlFlag,
  dockerfile_output_path: word,
  rm: unused,
  forcerm: unused,
};

function check(inputs: FieldValues<typeof SHARED_INPUTS>): void {
  if (inputs.image_name) checkImageName(inputs.image_name);
  for (const tag of [inputs.tag ?? inputs.image_tag ?? [], inputs.additional_tags ?? []].flat()) checkTag(tag);
}

function credentialsOf(fields: Record<string, string> = {}): RegistryCredentials | undefined {
  if (Object.keys(fields).length === 0) return undefined;
  return { username: fields.username, password: fields.password, registryUrl: fields.registry_url || undefined };
}

function buildFlags(inputs: FieldValues<typeof BUILD_INPUTS>): string[] {
  const repeated = {
    'cache-from': inputs.cache_from,
    'cache-to': inputs.cache_to,
    secret: inputs.secrets,
    ssh: inputs.ssh,
    network: inputs.network_mode ? [inputs.network_mode] : [],
    'add-host': Object.entries(inputs.extra_hosts ?? {}).map((pair) => pair.join(':')),
  };
  return [
    ...(inputs.pull === false ? [] : ['--pull']),
    ...(inputs.nocache ? ['--no-cache'] : []),
    ...Object.entries(repeated).flatMap(([name, values = []]) => values.map((value) => `--${name}=${value}`)),
  ];
}

/** Files that use the step's old name give `{{ image_name }}` as the image to run, so there it carries the tag. */
const buildStep = ({ nameHasTag }: { nameHasTag: boolean }): AnyBuiltInStep =>
  defineStep({
    inputs: BUILD_INPUTS,
    required: ['image_name'],
    outputs: ['image_name', 'tag', 'image_tag', 'image', 'image_id', 'additional_tags'],
    check,
    async run(inputs, context) {
      const { dockerfile, context: path = inputs.path ?? '.', additional_tags: additionalTags = [] } = inputs;
      if (dockerfile === 'auto' && inputs.persist_dockerfile) {
        const file = resolve(context.directory, inputs.dockerfile_output_path ?? 'Dockerfile.generated');
        await writeFile(file, generateDockerfile(resolve(context.directory, path)));
      }
      const options = {
        imageName: inputs.image_name,
        tag: inputs.tag ?? inputs.image_tag,
        dockerfile,
        context: path,
        additionalTags,
        buildArgs: { ...inputs.buildargs, ...inputs.build_args },
        labels: inputs.labels,
        platform: (inputs.platform ?? inputs.platforms)?.join(','),
        target: inputs.target,
        flags: buildFlags(inputs),
      };
      const { imageName, tag, image, imageId } = await buildImage(options, context);
      const credentials = credentialsOf(inputs.credentials);
      if (inputs.push) await pushImage({ imageName, tag, additionalTags, credentials }, context);
      const name = nameHasTag ? image : imageName;
      return { image_name: name, tag, image_tag: tag, image, image_id: imageId, additional_tags: additionalTags };
    },
  });

export const buildDockerImage = buildStep({ nameHasTag: false });
export const oldBuildDockerImage = buildStep({ nameHasTag: true });

export const pushDockerImage = defineStep({
  inputs: SHARED_INPUTS,
  required: ['image_name'],
  outputs: ['image_name', 'tag', 'image_tag', 'image', 'additional_tags'],
  check,
  async run({ additional_tags: additionalTags = [], ...inputs }, context) {
    const { name, tag = 'latest' } = splitImage(inputs.image_name, inputs.tag ?? inputs.image_tag);
    await pushImage({ imageName: name, tag, additionalTags, credentials: credentialsOf(inputs.credentials) }, context);
    return { image_name: name, tag, image_tag: tag, image: `${name}:${tag}`, additional_tags: additionalTags };
  },
});
