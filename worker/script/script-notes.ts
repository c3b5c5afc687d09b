import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { registry } from '../../src/core/definitions/registry.js';
import { ensureHome, tenutoHome } from '../../src/platform/settings.js';
import { writeAtomically } from '../../src/platform/write-atomically.js';
import { processFingerprint } from './fingerprint.js';

/*
 * Which files define the flows of a script's queue, so that `flow-run retry` and `resume` can serve it. The note stays
 * on this machine: a path that came from a server must never decide what code runs here.
 */

interface ScriptNote {
  version: 1;
  files: string[];
  /** The fingerprint of the process that served the queue last. */
  servedBy?: string;
}

const noteFile = (taskQueue: string): string =>
  join(tenutoHome(), 'scripts', `${encodeURIComponent(taskQueue).slice(-200)}.json`);

/** For each flow of this process, the module that defined it. */
export const flowFiles = (): string[] => [
  ...new Set([...registry.flows.values()].flatMap((flow) => flow.files.slice(-1))),
];

/** `entries` stand in for flows that are not defined yet. */
export async function noteScriptFlows(taskQueue: string, entries: readonly string[]): Promise<void> {
  const files = registry.flows.size > 0 ? flowFiles() : [...entries];
  const note: ScriptNote = { version: 1, files, servedBy: processFingerprint() };
  try {
    ensureHome();
    await writeAtomically(noteFile(taskQueue), JSON.stringify(note));
  } catch {
    // Without the note, a retry says how to serve the run.
  }
}

export async function readScriptNote(taskQueue: string): Promise<ScriptNote | undefined> {
  try {
    return JSON.parse(await readFile(noteFile(taskQueue), 'utf8')) as ScriptNote;
  } catch {
    return undefined;
  }
}

export const scriptFlowFiles = async (taskQueue: string): Promise<string[] | undefined> =>
  (await readScriptNote(taskQueue))?.files;
