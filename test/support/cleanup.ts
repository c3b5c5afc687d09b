const cleanups: (() => unknown)[] = [];

/** Runs after the test file, last in first out. Unlike `afterAll`, it may be called from inside a test. */
export function afterFile(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

export async function runCleanups(): Promise<void> {
  const failures: unknown[] = [];
  for (const cleanup of cleanups.splice(0).reverse()) {
    try {
      await cleanup();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw new AggregateError(failures, 'Cleaning up after the test file failed');
}
