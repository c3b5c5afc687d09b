import type { Command } from 'commander';
import { addParameterFlags, type ParameterFlags, parametersOf } from '../parameters.js';
import { reserveStdout } from '../reserve-stdout.js';

async function run(entrypoint: string, flags: ParameterFlags & { id?: string }): Promise<void> {
  // What flows and tasks print is no result, and must not mix with the JSON on stdout.
  reserveStdout();
  await import('../../index.js');
  const { loadEntrypoint } = await import('../../worker/compiler/load/entrypoint.js');
  const { runEntrypoint } = await import('./run-entrypoint.js');
  // Loading the user's file installs the TypeScript loader, which slows every import after it.
  await import('../../worker/flow-worker.js');
  const { file, target } = await loadEntrypoint(entrypoint);
  await runEntrypoint(file, target, await parametersOf(flags, target.definition.options.parameters), flags.id);
}

export function register(program: Command): void {
  addParameterFlags(program.command('run'))
    .description('Run a flow here and now, and print its result as JSON')
    .argument('<file:flow>', "the file, and the flow's export or name (which may be left out if there is one)")
    .option('--id <id>', 'the id of the run; with the id of an earlier run, go on with that one')
    .action(run);
}
