import { side } from '../../core/side.js';
import { readableJson } from '../../core/values/readable-json.js';
import { UsageError } from '../../util/errors.js';
import { text } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';
import {
  ADDRESS,
  ARTIFACT_ID,
  checkArtifactOptions,
  checkArtifactSize,
  PERCENTAGE,
  SHORT_TEXT,
  TABLE,
} from './checks.js';
import type { ArtifactContent, ArtifactOptions, ProgressUpdate } from './types.js';

declare module '../../core/side.js' {
  interface Side {
    /** Gives the artifact's id. The sandbox has it once `workflows/artifacts/` is loaded. */
    writeArtifact?(write: { content: ArtifactContent } | { update: ProgressUpdate }): Promise<string>;
  }
}

function create({ key, description }: ArtifactOptions, given: ArtifactContent): Promise<string> {
  checkArtifactSize(given);
  return side().writeArtifact!({ content: { ...given, key, description } });
}

/**
 * Keeps a Markdown document with the calling run, and resolves to its id once it is stored.
 *
 * @example
 * ```ts
 * import { createMarkdownArtifact } from 'tenuto';
 *
 * await createMarkdownArtifact({ key: 'sales-report', markdown: '# June\n\nSales rose by 4%.' });
 * ```
 */
export function createMarkdownArtifact(
  options: ArtifactOptions & {
    /** The document, of at most 1 MB. */
    markdown: string;
  },
): Promise<string> {
  checkArtifactOptions(options, { markdown: text }, 'createMarkdownArtifact()');
  return create(options, { type: 'markdown', data: options.markdown });
}

/**
 * Keeps a table with the calling run, and resolves to its id once it is stored.
 *
 * @example
 * ```ts
 * import { createTableArtifact } from 'tenuto';
 *
 * await createTableArtifact({ key: 'sales', table: [{ region: 'EU', total: 41 }] });
 * ```
 */
export function createTableArtifact(
  options: ArtifactOptions & {
    /** Rows as objects or as lists, or a list for each column. It is kept as ordinary JSON, of at most 1 MB. */
    table: readonly object[] | Readonly<Record<string, readonly unknown[]>>;
  },
): Promise<string> {
  checkArtifactOptions(options, { table: TABLE }, 'createTableArtifact()');
  return create(options, { type: 'table', data: readableJson(options.table) });
}

/**
 * Keeps a link with the calling run, and resolves to its id once it is stored.
 *
 * @example
 * ```ts
 * import { createLinkArtifact } from 'tenuto';
 *
 * await createLinkArtifact({ link: 's3://shop/orders.csv', linkText: 'All orders' });
 * ```
 */
export function createLinkArtifact(
  options: ArtifactOptions & {
    /** The address. */
    link: string;
    /** The text that stands for it. */
    linkText?: string;
  },
): Promise<string> {
  checkArtifactOptions(options, { link: ADDRESS, linkText: SHORT_TEXT }, 'createLinkArtifact()');
  return create(options, { type: 'link', data: options.link, linkText: options.linkText });
}

/**
 * Keeps the address of an image with the calling run, and resolves to the artifact's id once it is stored.
 *
 * @example
 * ```ts
 * import { createImageArtifact } from 'tenuto';
 *
 * await createImageArtifact({ key: 'loss', imageUrl: 'https://example.com/loss.png' });
 * ```
 */
export function createImageArtifact(
  options: ArtifactOptions & {
    /** Where the image is, or a `data:image/…` URL of at most 1 MB. Tenuto never fetches it. */
    imageUrl: string;
  },
): Promise<string> {
  checkArtifactOptions(options, { imageUrl: ADDRESS }, 'createImageArtifact()');
  return create(options, { type: 'image', data: options.imageUrl });
}

/**
 * Starts a progress indicator for the calling run, and resolves to the id that `updateProgressArtifact` takes.
 *
 * @example
 * ```ts
 * import { createProgressArtifact } from 'tenuto';
 *
 * const id = await createProgressArtifact({ progress: 0, description: 'Loading orders' });
 * ```
 */
export function createProgressArtifact(
  options: ArtifactOptions & {
    /** A percentage, from 0 to 100. */
    progress: number;
  },
): Promise<string> {
  checkArtifactOptions(options, { progress: PERCENTAGE }, 'createProgressArtifact()');
  return create(options, { type: 'progress', data: options.progress });
}

/**
 * Sets a progress artifact to a percentage from 0 to 100. It makes no new version.
 *
 * @example
 * ```ts
 * import { createProgressArtifact, updateProgressArtifact } from 'tenuto';
 *
 * const id = await createProgressArtifact({ progress: 0 });
 * await updateProgressArtifact(id, 50, { description: 'Half of the orders are loaded' });
 * ```
 */
export function updateProgressArtifact(
  id: string,
  progress: number,
  options: {
    /** Replaces the description. */
    description?: string;
  } = {},
): Promise<string> {
  const owner = 'updateProgressArtifact()';
  if (!ARTIFACT_ID.accepts(id)) {
    throw new UsageError(`${owner} takes the id that createProgressArtifact() resolves to. Await that call first.`);
  }
  checkArtifactOptions({ progress }, { progress: PERCENTAGE }, owner);
  checkOptions(options, { description: SHORT_TEXT }, owner);
  return side().writeArtifact!({ update: { id, progress, description: options.description } });
}
