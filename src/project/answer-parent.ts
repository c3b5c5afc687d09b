import { writeFileSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { messageOf } from '../util/errors.js';

/** The child's half of `askProcess`. It ends the process, in which the user's code may have left sockets or timers. */
export async function answerParent<Request>(answer: (request: Request) => Promise<unknown>): Promise<void> {
  const { request, answerFile } = (await json(process.stdin)) as { request: Request; answerFile: string };
  const text = await answer(request)
    .then((value) => JSON.stringify({ answer: value }))
    .catch((error: unknown) => JSON.stringify({ failure: messageOf(error) }));
  writeFileSync(answerFile, text);
  process.stderr.write('', () => process.stdout.write('', () => process.exit(0)));
}
