/* What `tenuto/collections` is inside Temporal's sandbox. */
import { UsageError } from '../src/errors.js';

export * from '../src/collections/portable.js';

export async function readYaml(): Promise<never> {
  throw new UsageError('A flow cannot read files. Call readYaml in a task.');
}
