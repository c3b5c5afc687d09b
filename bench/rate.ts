// How much of a rate limit with a burst of 1 its callers get, on a server with stock timers.
// Usage: npm run with-build -- bench/rate.ts [calls] [rate]
import { createLimitsClient } from '../src/features/limits/node/client.js';
import { runCleanups } from '../test/support/index.js';
import { useStrictServer } from '../test/support/strict-server.js';
import { sharedBackend } from '../worker/backend.js';
import { atOnce, beforeTasks, flowAtOnce, flowInARow, inARow, inTasks } from './flows/rate.js';

const count = Number(process.argv[2] ?? 100);
const rate = Number(process.argv[3] ?? 10);

const CASES = {
  'A script, all at once': atOnce,
  'A script, in a row': inARow,
  'The tasks of a map': inTasks,
  'A flow, all at once': flowAtOnce,
  'A flow, in a row': flowInARow,
  'A flow, before each task': beforeTasks,
};

try {
  process.env.TENUTO_LOG_LEVEL = 'error';
  await useStrictServer();
  const backend = await sharedBackend();
  for (const [name, run] of Object.entries(CASES)) {
    await createLimitsClient(backend).create({ name, limit: 1, slotDecayPerSecond: rate });
    const times = (await run({ name, count })).sort((a, b) => a - b);
    const reached = ((count - 1) * 1000) / (times.at(-1)! - times[0]!);
    const most = Math.max(...times.map((start) => times.filter((time) => time >= start && time < start + 1000).length));
    console.log(`${name}: ${reached.toFixed(1)} a second, and at most ${most} in one second`);
  }
  await backend.close();
} finally {
  await runCleanups();
}
process.exit();
