/* What `tenuto/collections` is inside Temporal's sandbox. */
import { UsageError } from '../src/util/errors.js';

export * from '../src/core/collections/index.js';

export async function readYaml(): Promise<never> {
  throw new UsageError('A flow cannot read files. Call readYaml in a task.');
}
