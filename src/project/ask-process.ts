import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { tenutoHome } from '../platform/settings.js';
import { runProgram, StepError, type ExecOptions } from './run-program.js';
import { withTemporaryFolder } from './temporary-folder.js';

/**
 * Runs a script that ends in `answerParent`, and gives its answer. The request goes by stdin, as it may hold secrets,
 * and the answer by a file, as the user's code may print anything.
 */
export function askProcess<Answer>(
  script: URL,
  request: object,
  execOptions: ExecOptions,
  nodeFlags: string[] = [],
): Promise<Answer> {
  return withTemporaryFolder(async (folder) => {
    const answerFile = join(folder, 'answer.json');
    // In another folder the child would find another home, and so another server.
    const env = { ...(execOptions.env ?? process.env), TENUTO_HOME: tenutoHome(execOptions.env) };
    const options = { ...execOptions, env, input: JSON.stringify({ request, answerFile }), label: 'Its process' };
    await runProgram(process.execPath, [...nodeFlags, fileURLToPath(script)], options);
    if (!existsSync(answerFile))
      throw new StepError('Its process ended early. Take any process.exit() out of its code.');
    const { answer, failure } = JSON.parse(await readFile(answerFile, 'utf8')) as { answer: Answer; failure?: string };
    if (failure !== undefined) throw new StepError(failure);
    return answer;
  });
}
