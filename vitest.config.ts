import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], testTimeout: 60_000 } },
      {
        test: {
          name: 'e2e',
          include: ['test/e2e/**/*.test.ts'],
          testTimeout: 120_000,
          hookTimeout: 120_000,
          globalSetup: ['test/support/global-setup.ts'],
          setupFiles: ['test/support/file-setup.ts'],
          env: { TENUTO_TEMPORAL_SOURCE: 'pypi' },
          // The built package is loaded by Node itself, as it is from a user's node_modules.
          server: { deps: { external: [/\/dist\//] } },
        },
      },
    ],
  },
});
