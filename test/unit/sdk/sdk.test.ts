import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkSdkInternals, checkWorkerInternals } from '../../../worker/sdk/sdk-internals.js';
import { checkSdkVersions, TESTED_SDK } from '../../../worker/sdk/sdk-version.js';
import { ROOT } from '../../support/paths.js';

test('the package allows only the minor release that is tested', () => {
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  // envconfig only reads settings.
  const ranges = Object.entries(dependencies).filter(([name]) => /^@temporalio\/(?!envconfig)/.test(name));
  expect(new Set(ranges.map(([, range]) => range))).toEqual(new Set([`~${TESTED_SDK}.0`]));
  expect(() => checkSdkVersions()).not.toThrow();
  expect(() => checkSdkVersions({ a: `${TESTED_SDK}.9`, b: `${TESTED_SDK}0.0`, c: '1.24.0' })).toThrow(
    `was given b ${TESTED_SDK}0.0, c 1.24.0. Remove the "overrides"`,
  );
});

test('an internal that has been renamed is named', () => {
  expect(() => checkSdkInternals()).not.toThrow();
  const renamed = (file: string): string =>
    readFileSync(join(ROOT, 'node_modules/@temporalio', file), 'utf8').replaceAll('__TEMPORAL_ACTIVATOR__', 'other');
  expect(() => checkSdkInternals(renamed)).toThrow(
    'relies on: globalThis.__TEMPORAL_ACTIVATOR__ in @temporalio/workflow/lib/global-attributes.js; ' +
      'return globalThis.__TEMPORAL_ACTIVATOR__ in @temporalio/worker/lib/workflow/vm-shared.js. Remove',
  );
  const worker = { options: {}, nativeWorker: {} } as never;
  expect(() => checkWorkerInternals(worker, { state: 'RUNNING' })).toThrow(
    /relies on: worker\.stateSubject\.subscribe; .*workerThreadClients/,
  );
});
