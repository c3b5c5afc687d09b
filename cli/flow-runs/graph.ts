import type { Command } from 'commander';
import { type PictureFlags, printPicture, withPictureFlags } from '../pictures/print-picture.js';
import { flowRuns } from './reading.js';
import { runGraph } from './run-graph.js';

export function addGraph(command: Command): void {
  withPictureFlags(command).action((id: string, flags: PictureFlags) =>
    printPicture(async () => runGraph(await (await flowRuns()).inspect(id)), flags),
  );
}
