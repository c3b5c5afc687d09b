import { dirname, relative, sep } from 'node:path';
import type { FlowDefinition, Target } from '../../src/core/definitions/definition.js';
import { applyDeployment, checkDeployment } from '../../src/features/deployments/node/apply-deployment.js';
import type { Deployment } from '../../src/features/deployments/deployment.js';
import { anything, nonEmptyText } from '../../src/util/validation/checks.js';
import { withoutUndefined } from '../../src/util/validation/field-reader.js';
import { checkOptions } from '../../src/util/validation/options.js';
import type { DeployOptions, GitSource, ImageOptions } from '../../src/features/deployments/options.js';
import type { DeploymentInput } from '../../src/features/deployments/spec.js';
import { UsageError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { buildImage } from '../../src/project/docker/build-image.js';
import { imageDirectory } from '../../src/project/docker/dockerfile.js';
import { pushImage } from '../../src/project/docker/push-image.js';
import { projectRoot } from '../../src/platform/settings.js';
import { sharedBackend } from '../backend.js';
import { describeFlow } from './describe-flow.js';
import { sources } from './source.js';
import { checkDeploymentOptions, fileOf, toInput } from './to-input.js';

const OWN_KEYS = ['workPoolName', 'workQueueName', 'jobVariables', 'taskQueue', 'image', 'build', 'push'];
const REFERENCE = /^\s*\{\{[^{}]+\}\}\s*$/;

function cloneStep({ url, branch, credentials = {}, includeSubmodules }: GitSource): JsonObject {
  const { username, password, accessToken } = credentials;
  if (/^https?:\/\/[^/]*@/i.test(url) || [password, accessToken].some((secret) => secret && !REFERENCE.test(secret))) {
    throw new UsageError(
      'A deployment is stored in Temporal, so its git credentials cannot be written out. Save the token as a block ' +
        "and give credentials: { accessToken: '{{ prefect.blocks.secret.NAME }}' }, or '{{ $TOKEN }}' for the worker's environment.",
    );
  }
  const login =
    password || accessToken ? withoutUndefined({ username, password, access_token: accessToken }) : undefined;
  const inputs = { repository: url, branch, include_submodules: includeSubmodules, credentials: login };
  return { 'prefect.deployments.steps.git_clone': withoutUndefined(inputs) as JsonObject };
}

/** How a pool's worker finds the code: in the flow's source, else in the image, else where it is now. */
function locate(
  target: Target<FlowDefinition>,
  image: ImageOptions | undefined,
  root: string,
): Partial<DeploymentInput> {
  const source = sources.get(target.definition);
  if (source && 'git' in source) return { entrypoint: source.entrypoint, pullSteps: [cloneStep(source.git)] };
  if (source) return { entrypoint: source.entrypoint, path: source.folder };
  const entrypoint = `${relative(root, fileOf(target)).replaceAll(sep, '/')}:${target.definition.name}`;
  if (!image) return { entrypoint, path: root };
  // Nothing says where another Dockerfile puts the project, so the worker's own working directory is taken.
  return image.dockerfile === 'auto' ? { entrypoint, path: imageDirectory(root) } : { entrypoint };
}

function readImage({ image, build, push, workPoolName }: DeployOptions): ImageOptions | undefined {
  if (image === undefined) {
    if (build || push) throw new UsageError('deploy() has nothing to build or push. Give it an "image".');
    return undefined;
  }
  if (!workPoolName) throw new UsageError('deploy() with an image needs the "workPoolName" whose worker runs in it.');
  const given = typeof image === 'string' ? { name: image } : image;
  checkOptions(
    given,
    { name: nonEmptyText, tag: nonEmptyText, dockerfile: nonEmptyText, buildArgs: anything, platform: nonEmptyText },
    'An image',
  );
  if (!given.name) throw new UsageError('An image needs a "name", such as registry.example.com/team/flows.');
  return { dockerfile: build === false ? undefined : 'auto', ...withoutUndefined(given) };
}

async function publishImage(
  { name, ...image }: ImageOptions,
  options: DeployOptions,
  directory: string,
): Promise<string> {
  const { build = true, push = build } = options;
  const given = { imageName: name, tag: image.tag, image: image.tag ? `${name}:${image.tag}` : name };
  const built = build ? await buildImage({ imageName: name, ...image }, { directory }) : given;
  if (push) await pushImage({ imageName: built.imageName, tag: built.tag }, { directory });
  return built.image;
}

export async function deploy(target: Target<FlowDefinition>, options: DeployOptions): Promise<Deployment> {
  checkDeploymentOptions(options, 'deploy()', OWN_KEYS);
  const { workPoolName, workQueueName, jobVariables, taskQueue, versionType } = options;
  const image = readImage(options);
  const file = fileOf(target);
  const root = projectRoot(dirname(file));
  const input: DeploymentInput = {
    ...toInput(await describeFlow(target, { file, versionType }), options),
    ...locate(target, image, root),
    workPoolName,
    workQueueName,
    jobVariables,
    taskQueue,
  };
  const backend = await sharedBackend();
  if (image) {
    // A build takes minutes, so it comes after the checks.
    await checkDeployment(backend, input);
    input.jobVariables = { ...jobVariables, image: await publishImage(image, options, root) };
  }
  const { outcome, deployment } = await applyDeployment(backend, input);
  writeLog({ level: 'info', args: ['%s', `Deployment ${deployment.id}: ${outcome}.`] });
  return deployment;
}
