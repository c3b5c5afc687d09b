import { defineConfig } from 'vitest/config';
import { onServer } from './vitest.config.js';

/** These test the embedded server or the folder store, or nothing that depends on the server. */
const NOT_OF_PRODUCTION = [
  'test/e2e/server/**',
  'test/e2e/compat/**',
  'test/e2e/testing/**',
  'test/e2e/faults/**',
  'test/e2e/compiler/{installed,in-vitest,loading,projects,refusals}.test.ts',
  'test/e2e/storage/prune.test.ts',
  'test/e2e/types.test.ts',
];

const { plugins, test } = onServer('production', ['test/{e2e,production}/**/*.test.ts']);

export default defineConfig({
  plugins,
  test: {
    ...test,
    exclude: [...test.exclude, ...NOT_OF_PRODUCTION],
    globalSetup: ['test/production/global-setup.ts'],
    maxWorkers: 3,
  },
});
