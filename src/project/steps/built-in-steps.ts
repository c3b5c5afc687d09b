import { buildDockerImage, oldBuildDockerImage, pushDockerImage } from './docker-steps.js';
import { gitClone } from './git-step.js';
import { pullFromS3, pushToS3 } from './s3-steps.js';
import { installDependencies, runShellScript, setWorkingDirectory } from './shell-steps.js';
import type { AnyBuiltInStep } from './step.js';

export const BUILT_IN_STEPS = new Map<string, AnyBuiltInStep>([
  ['run_shell_script', runShellScript],
  ['set_working_directory', setWorkingDirectory],
  ['git_clone', gitClone],
  ['git_clone_project', gitClone],
  ['install_dependencies', installDependencies],
  ['pip_install_requirements', installDependencies],
  ['build_docker_image', buildDockerImage],
  ['push_docker_image', pushDockerImage],
  ['push_to_s3', pushToS3],
  ['push_project_to_s3', pushToS3],
  ['pull_from_s3', pullFromS3],
  ['pull_project_from_s3', pullFromS3],
]);

/** Prefect has moved its steps between modules, so the last part of the name decides. */
export function findBuiltInStep(name: string): AnyBuiltInStep | undefined {
  if (name === 'prefect_docker.projects.steps.build_docker_image') return oldBuildDockerImage;
  const [, last = ''] = /^(?:prefect|prefect_docker|prefect_aws|tenuto)\.(?:\w+\.)*(\w+)$/.exec(name) ?? [];
  return BUILT_IN_STEPS.get(last);
}

/** Such a name is never looked up among the user's modules, or on npm, where a stranger could own it. */
export const isReservedStepName = (name: string): boolean =>
  /^(prefect|tenuto)\.|^prefect_\w+\.(deployments|projects|experimental)\./.test(name);
