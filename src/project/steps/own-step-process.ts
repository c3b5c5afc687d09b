import { register } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { syncHooksRegistrar } from '../../platform/module-hooks.js';
import { messageOf } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';
import { didYouMean } from '../../util/suggest.js';
import { answerParent } from '../answer-parent.js';
import { syncResolver } from './own-step-resolver.js';

export interface OwnStepRequest {
  specifier: string;
  exportName: string;
  inputs: JsonObject;
  /** The folder in which `requires` was installed. */
  packages?: string;
}

export interface OwnStepReply {
  result?: unknown;
  error?: string;
  notFound?: boolean;
}

type Exports = Record<string, unknown> & { default?: Record<string, unknown> };

async function call({ specifier, exportName, inputs, packages }: OwnStepRequest): Promise<OwnStepReply> {
  const folders = [process.cwd(), ...(packages ? [packages] : [])];
  const parents = folders.map((folder) => pathToFileURL(join(folder, 'step.js')).href);
  const search = { importer: import.meta.url, parents };
  const registerHooks = syncHooksRegistrar();
  if (registerHooks) registerHooks({ resolve: syncResolver(search) });
  else register('./own-step-resolver.js', import.meta.url, { data: search });
  let exports: Exports;
  try {
    exports = (await import(specifier)) as Exports;
  } catch (error) {
    const notFound = String((error as NodeJS.ErrnoException | undefined)?.code).endsWith('MODULE_NOT_FOUND');
    return { error: messageOf(error).split('\nRequire stack')[0], notFound };
  }
  // A file that was ported from Python may have renamed `read_version` to `readVersion`.
  const names = [exportName, exportName.replace(/(?<=.)_([a-z])/g, (_, letter: string) => letter.toUpperCase())];
  const step = names
    .map((name) => exports[name] ?? exports.default?.[name])
    .find((found) => typeof found === 'function');
  if (step) return { result: await step(inputs) };
  return { error: `Its module exports no function "${exportName}".${didYouMean(exportName, Object.keys(exports))}` };
}

await answerParent(call);
