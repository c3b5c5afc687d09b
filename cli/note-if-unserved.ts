import { printNote } from './output.js';

export async function noteIfUnserved(id: string): Promise<void> {
  const backend = await (await import('../worker/backend.js')).sharedBackend();
  const why = await (await import('../worker/unserved.js')).whyUnserved(backend, id);
  if (why) printNote(why);
}
