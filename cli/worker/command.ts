import { type Command, Option } from 'commander';
import { HEALTH_CHECKS } from '../../src/core/health-options.js';
import { UsageError } from '../../src/util/errors.js';
import { parseWholeNumber } from '../event-options.js';

const DEFAULT_MAX_PROCESSES = '10';

interface StartFlags {
  taskQueue?: string;
  pool?: string;
  maxProcesses?: string;
  healthPort?: string;
  healthHost?: string;
}

function parsePort(written: string): number {
  if (/^\d+$/.test(written) && HEALTH_CHECKS.healthPort.accepts(Number(written))) return Number(written);
  throw new UsageError(`--health-port must be ${HEALTH_CHECKS.healthPort.expected}, not "${written}".`);
}

async function start(files: string[], flags: StartFlags): Promise<void> {
  const { taskQueue, pool, maxProcesses, healthPort, healthHost } = flags;
  if (healthHost === '') throw new UsageError('--health-host is empty. For every address, give 0.0.0.0.');
  const health = { healthPort: healthPort === undefined ? undefined : parsePort(healthPort), healthHost };
  if (pool !== undefined) {
    if (files.length > 0) throw new UsageError("A pool's worker gets its code from each deployment. Give it no files.");
    const limit = parseWholeNumber('--max-processes', maxProcesses ?? DEFAULT_MAX_PROCESSES, 1);
    return (await import('../../worker/work-pools/pool-worker.js')).runPoolWorker(pool, limit, health);
  }
  if (maxProcesses !== undefined) throw new UsageError("--max-processes is for a pool's worker. Give --pool NAME.");
  if (files.length === 0)
    throw new UsageError('Give the files that define the flows, or a work pool with --pool NAME.');
  const { createWorker } = await import('../../entries/worker.js');
  const { parkTopLevelCalls } = await import('../../src/platform/flow-file-loading.js');
  parkTopLevelCalls(() => undefined);
  await (await createWorker({ files, taskQueue, ...health })).run();
}

export function register(program: Command): void {
  program
    .command('worker')
    .description('Run workers')
    .command('start')
    .description('Serve the flows and tasks of some files, or a work pool, until stopped')
    .argument('[files...]', 'the files that define them')
    .option('-q, --task-queue <name>', 'the task queue to serve (default: "tenuto")')
    .addOption(new Option('-p, --pool <name>', 'run the deployments of this work pool').conflicts('taskQueue'))
    .option('--max-processes <n>', `with --pool, how many job processes may run (default: ${DEFAULT_MAX_PROCESSES})`)
    .option('--health-port <port>', 'answer /health, /ready and /metrics on this port')
    .option('--health-host <address>', 'the address of that port (default: 127.0.0.1)')
    .action(start);
}
