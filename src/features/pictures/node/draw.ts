import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf, UsageError } from '../../../util/errors.js';
import { formatOf, type PictureOptions } from '../format.js';
import type { Graph } from '../graph.js';
import { renderGraph } from './render.js';

/** The picture's text, which is also written to `output` if there is one. The options are checked before `build` runs. */
export async function draw(build: () => Promise<Graph>, options: PictureOptions): Promise<string> {
  const format = formatOf(options);
  const picture = await renderGraph(await build(), format);
  if (options.output === undefined) return picture;
  try {
    await mkdir(dirname(options.output), { recursive: true });
    await writeFile(options.output, picture);
  } catch (cause) {
    throw new UsageError(`Cannot write the picture to ${options.output}: ${messageOf(cause)}`, { cause });
  }
  return picture;
}
