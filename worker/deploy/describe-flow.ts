import { type FlowDefinition, type Target } from '../../src/definitions/definition.js';
import { optionsOf } from '../../src/definitions/variants.js';
import { withoutUndefined } from '../../src/deployments/fields.js';
import type { DeploymentSpec, VersionType } from '../../src/deployments/spec.js';
import { inputSchemaOf } from '../../src/parameters/json-schema.js';
import { flowDocComment } from '../load/doc-comment.js';
import { inferVersion } from './infer-version.js';

export type FlowDescription = Pick<
  DeploymentSpec,
  | 'flowName'
  | 'description'
  | 'version'
  | 'versionType'
  | 'tags'
  | 'parameterSchema'
  | 'enforceParameterSchema'
  | 'flowOverrides'
>;

/** The part of a deployment that comes from its flow's code. */
export async function describeFlow(
  target: Target<FlowDefinition>,
  { file, versionType }: { file: string; versionType?: VersionType | null },
): Promise<FlowDescription> {
  const { definition, data, variant } = target;
  const { description, version, tags = [], parameters, validateParameters } = optionsOf(target);
  return withoutUndefined({
    flowName: definition.name,
    description: description ?? (await flowDocComment(definition.files, definition.name)),
    ...(await inferVersion(file, version, versionType)),
    tags: [...tags],
    parameterSchema: parameters && inputSchemaOf(parameters),
    enforceParameterSchema: validateParameters !== false,
    flowOverrides: data && withoutUndefined({ options: data, variant }),
  });
}
