import { readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { linkFlowCode } from '../../../worker/compiler/bundle/link-flow-code.js';
import { split } from '../../../worker/compiler/split/split.js';

const GOLDEN = join(import.meta.dirname, '../../fixtures/compiler/golden');

/** Blanks keep columns in place, and only get in a reader's way. */
const compact = (source: string): string[] =>
  source
    .split('\n')
    .flatMap((line, index) => (/^[\s;]*$/.test(line) ? [] : `${index + 1}: ${line.trim().replace(/ +/g, ' ')}`));

test.each(readdirSync(GOLDEN))('%s', async (name) => {
  const folder = join(GOLDEN, name);
  const entry = join(
    folder,
    readdirSync(folder).find((file) => file.startsWith('flows.'))!,
  );
  const result = await split([entry], new BuildInputs());
  const listing = [...result.sources].flatMap(([file, source]) => [
    `--- ${relative(folder, file)}`,
    ...compact(source),
  ]);
  await expect(`${listing.join('\n')}\n`).toMatchFileSnapshot(join(folder, 'sandbox.txt'));
  expect((await linkFlowCode(result, [entry], new BuildInputs())).imports).toContain('tenuto');
});
