import type { DeploymentSpec, VersionType } from '../../features/deployments/spec.js';

/** What a deployment takes from its flow's code. */
export type FlowFacts = Pick<
  DeploymentSpec,
  | 'flowName'
  | 'description'
  | 'version'
  | 'versionType'
  | 'parameterSchema'
  | 'enforceParameterSchema'
  | 'flowOverrides'
>;

/** Loads the flow at an entrypoint, which is relative to `directory`. It throws a TenutoError if it cannot. */
export type InspectFlow = (entrypoint: string, directory: string, versionType?: VersionType) => Promise<FlowFacts>;
