/* Modules of the engine that few flows need. `worker/compiler/bundle/optional-modules.ts` lists them. */
import { UsageError } from '../src/util/errors.js';

/** By name. The bundle fills this with those that its flow code mentions. */
export const optionalModules: Record<string, (() => unknown) | undefined> = {};

/** Evaluates the module on its first use in a run. Give `typeof import('…')` as the type. */
export function loadOptional<Module>(name: string): Module {
  const load = optionalModules[name];
  if (load) return load() as Module;
  throw new UsageError(
    `This worker's flow code was bundled without ${name}, since it names none of their functions. ` +
      "Import the function by its name from 'tenuto', in a file that the worker loads.",
  );
}
