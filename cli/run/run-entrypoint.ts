import { realpathSync } from 'node:fs';
import type { FlowDefinition, Target } from '../../src/core/definitions/definition.js';
import { parkTopLevelCalls } from '../../src/platform/flow-file-loading.js';
import { omitParameterErrorOf } from '../../src/platform/logging/log.js';
import { optionsOf } from '../../src/core/definitions/variants.js';
import { unreadParameters } from '../../src/core/definitions/unread-parameters.js';
import { ParameterError } from '../../src/core/parameters/validate.js';
import { callerFiles } from '../../worker/script/callers.js';
import { setScriptFile } from '../../worker/script/script-queue.js';
import { startFlow } from '../../worker/script/start-in-script.js';
import { followRun } from './follow-run.js';
import { printNote } from '../output.js';

/** Runs a flow of a loaded file as if that file were the script. */
export async function runEntrypoint(
  file: string,
  target: Target<FlowDefinition>,
  parameters: object,
  id?: string,
): Promise<void> {
  const { name, fn } = target.definition;
  // A mistyped name would otherwise run the flow with a default.
  const { messages, bySchema } = unreadParameters(fn!, optionsOf(target), parameters);
  if (bySchema && messages.length > 0) throw new ParameterError(`Flow "${name}" was not run. ${messages.join(' ')}`);
  for (const message of messages) printNote(message);
  omitParameterErrorOf(optionsOf(target).name ?? name);
  // The file's own flow calls may come late, after something that it awaited.
  parkTopLevelCalls(() => undefined);
  setScriptFile(file);
  callerFiles.add(realpathSync(file));
  await followRun(await startFlow(target, parameters, { id }));
}
