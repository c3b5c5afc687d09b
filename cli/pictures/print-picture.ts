import { type Command, Option } from 'commander';
import { draw } from '../../src/features/pictures/node/draw.js';
import { PICTURE_FORMATS, type PictureOptions } from '../../src/features/pictures/format.js';
import type { Graph } from '../../src/features/pictures/graph.js';
import { printJson, printNote } from '../output.js';

export interface PictureFlags extends PictureOptions {
  json?: boolean;
}

export function withPictureFlags(command: Command): Command {
  return command
    .addOption(new Option('-f, --format <format>', "default: by the file's extension, or svg").choices(PICTURE_FORMATS))
    .option('-o, --output <file>', 'write to this file rather than to stdout')
    .addOption(new Option('--json', 'print the nodes and edges as JSON').conflicts(['format', 'output']));
}

export async function printPicture(build: () => Promise<Graph>, flags: PictureFlags): Promise<void> {
  if (flags.json) return printJson(await build());
  const picture = await draw(build, flags);
  if (flags.output === undefined) process.stdout.write(picture);
  else printNote(`Wrote ${flags.output}`);
}
