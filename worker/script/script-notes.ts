import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { registry } from '../../src/core/definitions/registry.js';
import { ensureHome, tenutoHome } from '../../src/platform/settings.js';
import { writeAtomically } from '../../src/platform/write-atomically.js';

/*
 * Which files define the flows of a script's queue, so that `flow-run retry` can serve it. The note stays on this
 * machine: a path that came from a server must never decide what code runs here.
 */

const noteFile = (taskQueue: string): string =>
  join(tenutoHome(), 'scripts', `${encodeURIComponent(taskQueue).slice(-200)}.json`);

const written = new Map<string, string>();

export async function noteScriptFlows(taskQueue: string): Promise<void> {
  const files = [...new Set([...registry.flows.values()].flatMap((flow) => flow.files.slice(-1)))];
  const note = JSON.stringify({ version: 1, files });
  if (written.get(taskQueue) === note) return;
  written.set(taskQueue, note);
  try {
    ensureHome();
    await writeAtomically(noteFile(taskQueue), note);
  } catch {
    // Without the note, a retry says how to serve the run.
  }
}

export async function scriptFlowFiles(taskQueue: string): Promise<string[] | undefined> {
  try {
    return (JSON.parse(await readFile(noteFile(taskQueue), 'utf8')) as { files: string[] }).files;
  } catch {
    return undefined;
  }
}
