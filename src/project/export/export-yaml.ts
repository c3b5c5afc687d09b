import { Document, Scalar, visit } from 'yaml';
import { MAX_DEPTH } from '../../util/json.js';
import type { YamlDialect } from '../yaml/dialect.js';
import { plainScalar } from '../yaml/plain-scalar.js';
import type { Configuration } from './configuration.js';

/** An export holds a whole namespace, and each of its numbers must come back as it was: `1e-7` too. */
export const EXPORT_YAML: YamlDialect = {
  maxMebibytes: 128,
  maxValues: 5_000_000,
  maxExpandedMebibytes: 128,
  maxDepth: 2 * MAX_DEPTH,
  plainScalar: (source) =>
    Number.isFinite(Number(source)) && String(Number(source)) === source ? Number(source) : plainScalar(source),
};

const HEADER = " Tenuto's configuration, from `tenuto export`. `tenuto import FILE` applies it. Blocks are encrypted.";

/** Other text is quoted, so that no reader of YAML takes it for anything else. */
const isPlain = (text: string): boolean => /^[a-z_][\w./-]*$/i.test(text) && plainScalar(text) === text;

/** One value to a line, which suits a diff. */
export function toYaml(configuration: Configuration): string {
  const document = new Document(configuration, { aliasDuplicateObjects: false });
  document.commentBefore = HEADER;
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string' && !isPlain(node.value)) node.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}
