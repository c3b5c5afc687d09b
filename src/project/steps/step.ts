import type { JsonObject } from '../../util/json.js';
import type { Environment } from '../../platform/settings.js';
import type { FieldValues, Shape } from '../yaml/read-fields.js';
import type { ExecOptions } from '../run-program.js';
import type { ScriptValues } from '../shell/slots.js';
import type { MapNode, NodePosition } from '../yaml/tree.js';

export interface StepContext extends ExecOptions {
  env: Environment;
  /** The templated values of the input `script`. */
  slots: ScriptValues;
  /** Makes a folder the working directory of the steps that follow. */
  moveTo(directory: string): void;
}

/** One of the steps that come with Tenuto. */
interface BuiltInStep<S extends Shape = Shape, Required extends keyof S = never> {
  inputs: S;
  required?: Required[];
  outputs: string[];
  /** Throws for inputs that cannot work. It gets those that are known before any step has run. */
  check?(inputs: NoInfer<FieldValues<S>>, slots: ScriptValues): void;
  run(
    inputs: FieldValues<S> & { [Key in Required]: NonNullable<FieldValues<S>[Key]> },
    context: StepContext,
  ): Promise<JsonObject>;
}

export type AnyBuiltInStep = BuiltInStep<Shape, string>;

export function defineStep<S extends Shape, Required extends keyof S = never>(
  step: BuiltInStep<S, Required>,
): AnyBuiltInStep {
  return step as unknown as AnyBuiltInStep;
}

/** A step as a project uses it, with its templates still in. */
export interface Step {
  name: string;
  at: NodePosition;
  id?: string;
  requires: string[];
  inputs: MapNode;
  /** Absent for the user's own. */
  builtIn?: AnyBuiltInStep;
}
