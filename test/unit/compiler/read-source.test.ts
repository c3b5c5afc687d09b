import { expect, test } from 'vitest';
import { readSource } from '../../../worker/compiler/split/read-source.js';

test('a byte-order mark, and a legacy byte in a comment, are harmless', () => {
  expect(readSource('/a.ts', Buffer.from('\uFEFFlet a;')).source).toBe('let a;');
  expect(readSource('/a.ts', Buffer.from('// café\nlet a;', 'latin1')).program.node.body).toHaveLength(1);
});

test('text that Node would misread is refused', () => {
  expect(() => readSource('/a.ts', Buffer.from('\nlet a = "café";', 'latin1'))).toThrow(
    'a.ts:2 holds bytes that are not UTF-8',
  );
  expect(() => readSource('/a.ts', Buffer.from('\uFEFFlet a;', 'utf16le'))).toThrow('is saved as UTF-16');
});
