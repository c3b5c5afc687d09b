import { UsageError } from '../../util/errors.js';
import { didYouMean } from '../../util/suggest.js';

export const PICTURE_FORMATS = ['svg', 'mermaid', 'dot'] as const;

export type PictureFormat = (typeof PICTURE_FORMATS)[number];

export interface PictureOptions {
  /** Default: what the extension of `output` says, and SVG with no `output`. */
  format?: PictureFormat;
  /** A file to write the picture to. */
  output?: string;
}

const BY_EXTENSION = new Map<string | undefined, PictureFormat>([
  ['svg', 'svg'],
  ['mmd', 'mermaid'],
  ['mermaid', 'mermaid'],
  ['dot', 'dot'],
  ['gv', 'dot'],
]);

export function formatOf({ format, output }: PictureOptions): PictureFormat {
  if (format !== undefined) {
    if (PICTURE_FORMATS.includes(format)) return format;
    throw new UsageError(
      `There is no picture format "${format}".${didYouMean(String(format), PICTURE_FORMATS)} The formats are: ${PICTURE_FORMATS.join(', ')}.`,
    );
  }
  const implied = output === undefined ? 'svg' : BY_EXTENSION.get(output.toLowerCase().split('.').at(-1));
  if (implied) return implied;
  throw new UsageError(
    `The name ${output} implies no picture format. End it in .svg, .mmd or .dot, or give the format.`,
  );
}
