import { type FlowDefinition, type Target } from '../../src/core/definitions/definition.js';
import { optionsOf } from '../../src/core/definitions/variants.js';
import { mergePriorities } from '../../src/core/runs/priority.js';
import { withoutUndefined } from '../../src/util/validation/field-reader.js';
import type { DeploymentSpec, VersionType } from '../../src/features/deployments/spec.js';
import { inputSchemaOf } from '../../src/core/parameters/json-schema.js';
import { flowDocComment } from '../compiler/load/doc-comment.js';
import { inferVersion } from '../../src/features/deployments/node/infer-version.js';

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
  const options = optionsOf(target);
  const { description, version, tags = [], parameters, validateParameters } = options;
  const priority = mergePriorities(options);
  return withoutUndefined({
    flowName: definition.name,
    description: description ?? (await flowDocComment(definition.files, definition.name)),
    ...(await inferVersion(file, version, versionType)),
    tags: [...tags],
    parameterSchema: parameters && inputSchemaOf(parameters),
    enforceParameterSchema: validateParameters !== false,
    flowOverrides: (data ?? priority) && withoutUndefined({ options: data, variant, priority }),
  });
}
