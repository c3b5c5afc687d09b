import { Console } from 'node:console';
import type { Command } from 'commander';
import type { Graph } from '../../src/features/pictures/graph.js';
import { addParameterFlags, type ParameterFlags, parametersOf } from '../parameters.js';
import { type PictureFlags, printPicture, withPictureFlags } from './print-picture.js';

async function graphOf(entrypoint: string, flags: ParameterFlags): Promise<Graph> {
  // What the flow prints must not mix with the picture on stdout.
  globalThis.console = new Console(process.stderr);
  await import('../../index.js');
  const { parkTopLevelCalls } = await import('../../src/platform/flow-file-loading.js');
  const { loadEntrypoint } = await import('../../worker/compiler/load/entrypoint.js');
  const { flowGraph } = await import('../../activities/pictures/flow-graph.js');
  const { target } = await loadEntrypoint(entrypoint);
  // The file's own flow calls may come late, after something that it awaited.
  parkTopLevelCalls(() => undefined);
  return flowGraph(target, await parametersOf(flags, target.definition.options.parameters));
}

export function register(program: Command): void {
  const flow = program.command('flow').description('Look at flows');
  withPictureFlags(addParameterFlags(flow.command('visualize')))
    .description("Draw a flow's calls, without running a task or using a server")
    .argument('<file:flow>', "the file, and the flow's export or name (which may be left out if there is one)")
    .action((entrypoint: string, flags: ParameterFlags & PictureFlags) =>
      printPicture(() => graphOf(entrypoint, flags), flags),
    );
}
