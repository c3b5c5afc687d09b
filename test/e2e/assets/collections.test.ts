import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inFlow } from '../../fixtures/assets/collections-in-flow.js';
import { tempDir } from '../../support/index.js';

test('a flow can use tenuto/collections, and is told to read files in a task', async () => {
  const file = join(tempDir(), 'config.yaml');
  writeFileSync(file, 'batch: { size: 2 }');
  expect(await inFlow({ file })).toEqual([[[1, 2], [3]], expect.stringContaining('Call readYaml in a task')]);
});
