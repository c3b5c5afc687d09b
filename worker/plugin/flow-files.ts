import { registry } from '../../src/core/definitions/registry.js';
import { UsageError } from '../../src/util/errors.js';
import { entriesOf, existingFile, loadFlowFile } from '../compiler/load/load-flow-file.js';

const definitions = () => [...registry.flows.values(), ...registry.tasks.values()];

/** The files that define the flows that this process has imported. */
export const importedFlowFiles = (): string[] => [
  ...new Set([...registry.flows.values()].flatMap(({ files }) => files.slice(-1))),
];

/** Loads those of `files` that the program has not imported itself, and gives the files to bundle. */
export async function loadFlowFiles(files: readonly string[] | undefined): Promise<string[]> {
  const entries = files?.map(existingFile);
  for (const entry of entries ?? []) {
    if (!definitions().some((definition) => definition.files.includes(entry))) await loadFlowFile(entry);
  }
  if (definitions().length > 0) return entries ? [...new Set(entries.flatMap(entriesOf))] : importedFlowFiles();
  throw new UsageError(
    "Tenuto's plugin has no flow or task to serve. Give it the files that define them at module level, as in " +
      "tenutoPlugin({ files: ['flows.ts'] }), or import those files first.",
  );
}
