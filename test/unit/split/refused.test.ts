import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Inputs } from '../../../worker/bundle/inputs.js';
import { SplitError } from '../../../worker/split/refusal.js';
import { split } from '../../../worker/split/split.js';
import { fixture } from '../../support/paths.js';

const REFUSED = fixture('split/refused');

test.each(readdirSync(REFUSED))('%s', async (name) => {
  const error = await split([join(REFUSED, name, 'flows.ts')], new Inputs()).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(SplitError);
  const message = (error as SplitError).message.replaceAll(`test/fixtures/split/refused/${name}/`, '');
  await expect(`${message}\n`).toMatchFileSnapshot(join(REFUSED, name, 'refusal.txt'));
});
