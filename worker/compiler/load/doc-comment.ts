import { cachedBuild } from '../bundle/build-cache.js';

/** The `/** … *\/` comment on a flow's definition, looked for in `files` (those of the definition). */
export async function flowDocComment(files: readonly string[], flowName: string): Promise<string | undefined> {
  const comments = await cachedBuild(['doc comments', files], async (inputs) =>
    (await import('./read-doc-comments.js')).readDocComments(files, inputs),
  );
  return new Map(comments).get(flowName);
}
