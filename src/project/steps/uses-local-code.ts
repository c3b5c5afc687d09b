import type { JsonObject } from '../../util/json.js';

const MOVES = /\.(set_working_directory|git_clone(_project)?|pull_(project_)?from_s3)$/;

/**
 * Whether pull steps start in the worker's own folder, and not in an empty one: when they begin by choosing a folder,
 * or only prepare code that is here already.
 */
export function usesLocalCode(steps: JsonObject[], hasEntrypoint: boolean): boolean {
  const names = steps.flatMap((step) => Object.keys(step));
  return (
    Boolean(names[0]?.endsWith('.set_working_directory')) || (hasEntrypoint && !names.some((name) => MOVES.test(name)))
  );
}
