import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BuildInputs } from '../../../worker/compiler/bundle/inputs.js';
import { SplitError } from '../../../src/core/left-out.js';
import { split } from '../../../worker/compiler/split/split.js';
import { fixture } from '../../support/paths.js';

const REFUSED = fixture('compiler/refused');

test.each(readdirSync(REFUSED))('%s', async (name) => {
  const error = await split([join(REFUSED, name, 'flows.ts')], new BuildInputs()).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(SplitError);
  const message = (error as SplitError).message.replaceAll(`test/fixtures/compiler/refused/${name}/`, '');
  await expect(`${message}\n`).toMatchFileSnapshot(join(REFUSED, name, 'refusal.txt'));
});
