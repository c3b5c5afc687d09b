import { WHEN_FULL, type WhenFull } from '../../core/definitions/limit-options.js';
import { keyTemplate } from '../../features/limits/key-template.js';
import { mustBe, type NodeReader, yamlCount, yamlOneOf, yamlSeconds } from '../yaml/node-readers.js';
import { type FieldValues, readFields, type Shape } from '../yaml/read-fields.js';
import { childNode, isBlank } from '../yaml/tree.js';

export type ConcurrencyEntry = { limit: number; key?: string; total?: number; when_full?: WhenFull };
export type RateLimitEntry = { limit: number; per_seconds: number; key?: string };

const key: NodeReader<string> = (node, problems) => {
  const template = node.kind === 'scalar' ? String(node.value).trim() : undefined;
  if (keyTemplate.accepts(template)) return template;
  return mustBe(node, problems, keyTemplate.expected, 'Write it in quotes, as in: key: "{tenant}".');
};

/** A limit that is left out in silence would let everything through, so a missing number is an error. */
function limitReader<Entry, S extends Shape>(name: string, shape: S, required: string[]): NodeReader<Entry> {
  return (node, problems) => {
    if (isBlank(node)) return undefined;
    const fields: FieldValues<S> = readFields(node, shape, { name: `"${name}"` }, problems);
    for (const missing of node.kind === 'map' ? required.filter((each) => isBlank(childNode(node, each))) : []) {
      problems.error(node.at, `"${name}" has no "${missing}".`, 'Give it one.');
    }
    const keyNode = childNode(node, 'key');
    if (keyNode && isBlank(keyNode))
      problems.warn(keyNode.at, '"key" is empty, so all runs share one key.', 'Give it a template, or remove it.');
    return required.every((each) => each in fields) ? (fields as Entry) : undefined;
  };
}

const CONCURRENCY = { limit: yamlCount, key, total: yamlCount, when_full: yamlOneOf(WHEN_FULL) };
const RATE_LIMIT = { limit: yamlCount, per_seconds: yamlSeconds, key };

export const readConcurrency: NodeReader<ConcurrencyEntry> = limitReader('concurrency', CONCURRENCY, ['limit']);
export const readRateLimit: NodeReader<RateLimitEntry> = limitReader('rate_limit', RATE_LIMIT, [
  'limit',
  'per_seconds',
]);
