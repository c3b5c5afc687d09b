import type { QueuedRun } from '../worker/unserved.js';
import { printNote } from './output.js';

export async function noteIfUnserved(run: QueuedRun | string): Promise<void> {
  const backend = await (await import('../worker/backend.js')).sharedBackend();
  const why = await (await import('../worker/unserved.js')).whyUnserved(backend, run);
  if (why) printNote(why);
}
