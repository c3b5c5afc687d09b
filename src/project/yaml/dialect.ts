import { MAX_DEPTH } from '../../util/json.js';
import { plainScalar } from './plain-scalar.js';
import type { Scalar } from './tree.js';

export const MEBIBYTE = 1024 * 1024;

/** The limits on a kind of file, and what its unquoted values mean. */
export interface YamlDialect {
  maxMebibytes: number;
  /** These two count a file with every alias written out. */
  maxValues: number;
  maxExpandedMebibytes: number;
  maxDepth: number;
  plainScalar(source: string): Scalar;
}

/** For the files that people write. */
export const PROJECT_YAML: YamlDialect = {
  maxMebibytes: 1,
  maxValues: 200_000,
  maxExpandedMebibytes: 16,
  maxDepth: MAX_DEPTH,
  plainScalar,
};
