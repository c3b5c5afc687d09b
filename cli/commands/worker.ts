import type { Command } from 'commander';

async function start(files: string[], { taskQueue }: { taskQueue?: string }): Promise<void> {
  const { createWorker } = await import('../../entries/worker.js');
  const { parkTopLevelCalls } = await import('../../src/definitions/loading.js');
  parkTopLevelCalls(() => undefined);
  await (await createWorker({ files, taskQueue })).run();
}

export function register(program: Command): void {
  program
    .command('worker')
    .description('Run workers')
    .command('start')
    .description('Serve the flows and tasks of some files until stopped')
    .argument('[files...]', 'the files that define them')
    .option('-q, --task-queue <name>', 'the task queue to serve (default: "tenuto")')
    .action(start);
}
