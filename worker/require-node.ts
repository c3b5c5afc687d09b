import { UsageError } from '../src/util/errors.js';

/** Bun and Deno claim a Node version too, but lack what the sandbox and the thread runner use. */
export function requireNode(versions: Record<string, string | undefined> = process.versions): void {
  const runtime = versions.bun ? 'Bun' : versions.deno ? 'Deno' : undefined;
  if (!runtime) return;
  throw new UsageError(
    `Tenuto's worker needs Node, and this process runs on ${runtime}. Run it with Node, as in "npx tsx FILE". Or serve ` +
      'the flows with "npx tenuto worker start FILE", and start them from here with the option { taskQueue: "tenuto" }.',
  );
}
