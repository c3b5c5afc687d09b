import { expect, test } from 'vitest';
import { requireNode } from '../../worker/require-node.js';

test('a worker refuses Bun and Deno, although they claim a version of Node', () => {
  expect(() => requireNode({ node: '22.6.0', bun: '1.2.0' })).toThrow('needs Node, and this process runs on Bun');
  expect(() => requireNode({ node: '22.6.0', deno: '2.1.0' })).toThrow('needs Node, and this process runs on Deno');
  expect(() => requireNode()).not.toThrow();
});
