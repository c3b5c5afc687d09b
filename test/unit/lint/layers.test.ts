import { expect, test } from 'vitest';
import { layerProblems } from '../../../scripts/layers.js';

test.each<[string, Record<string, string>]>([
  ['core is a higher layer', { 'src/util/a.ts': `import type { B } from '../core/b.js';` }],
  ['entry points is a higher layer', { 'worker/a.ts': `await import('../cli/b.js');` }],
  ['Node features is a higher layer', { 'src/features/a/a.ts': `type B = import('./node/b.js').B;` }],
  ['never import each other', { 'activities/a.ts': `export * from '../workflows/b.js';` }],
  ['never import each other', { 'workflows/a.ts': `import type { B } from '../activities/b.js';` }],
  ["may not import Node's side", { 'src/features/a/a.ts': `import '../../platform/b.js';` }],
  ["may not import Node's side", { 'workflows/a.ts': `import '../src/features/a/node/b.js';` }],
  ['work in the sandbox', { 'src/core/a.ts': `import 'node:fs';` }],
  ['work in the sandbox', { 'workflows/a.ts': `import { type Client } from '@temporalio/client';` }],
  ['A cycle', { 'worker/a.ts': `import './b.js';`, 'worker/b.ts': `export { a } from './a.js';` }],
  [
    'src/features/a and src/features/b import each other',
    {
      'src/features/a/node/a.ts': `import type { B } from '../../b/b.js';`,
      'src/features/b/node/b.ts': `import '../../a/a.js';`,
    },
  ],
  ['not the build', { 'test/a.ts': `import '../dist/worker/b.js';` }],
  ['in no layer', { 'src/other/a.ts': '' }],
])('refuses with "%s"', (message, files) => {
  expect(layerProblems(files)).toEqual([expect.stringContaining(message)]);
});

test("allows imports downward, cycles through a type, and the types of Node's packages", () => {
  const files = {
    'workflows/a.ts': `import '@temporalio/workflow'; import './b.js'; import '../src/features/a/a.js';`,
    'workflows/b.ts': `import type { A } from './a.js'; import type { Client } from '@temporalio/client';`,
    'src/features/a/node/a.ts': `import 'node:fs'; import '../../../platform/b.js';`,
    'test/a.ts': `import '../cli/b.js';`,
  };
  expect(layerProblems(files)).toEqual([]);
});
