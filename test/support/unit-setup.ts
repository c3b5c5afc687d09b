import { afterAll, vi } from 'vitest';
import { runCleanups } from './cleanup.js';

// Unit test files share a process, so that each package loads once. The project's own modules load anew for each file.
afterAll(async () => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.resetModules();
  await runCleanups();
});
