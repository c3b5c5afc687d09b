// Runs on a user's own worker are not pinned to their code, so the recorded ones replay under this folder as it is.
// Add to it, and change nothing.
import { flow, runtime, task } from 'tenuto';

export const double = task({ name: 'own-double', retries: 1, retryDelaySeconds: 0.1 }, (n: number) => {
  if (n === 0 && runtime.taskRun!.runCount === 1) throw new Error('The first attempt fails');
  return n * 2;
});

export const doubled = flow('own-doubled', ({ n }: { n: number }) => double(n));
