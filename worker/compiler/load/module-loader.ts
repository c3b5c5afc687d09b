import { existsSync, readFileSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { syncHooksRegistrar } from '../../../src/platform/module-hooks.js';
import type { LoadPlan } from './plan-load.js';
import { hookRequire } from './require-hooks.js';

const require = createRequire(import.meta.url);
const requiredSources = new Map<string, string>();
let importHooks: Promise<MessagePort> | undefined;

function nearest(name: string, from: string): string | undefined {
  const folder = dirname(from);
  if (folder === from) return undefined;
  return existsSync(join(folder, name)) ? join(folder, name) : nearest(name, folder);
}

function isEsm(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m.s$/.test(file);
  const manifest = nearest('package.json', file);
  return manifest !== undefined && /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8'));
}

async function registerImportHooks(port: MessagePort): Promise<void> {
  const registerHooks = syncHooksRegistrar();
  if (!registerHooks) return register('./import-hooks.js', import.meta.url, { data: port, transferList: [port] });
  const { initialize, resolve, load } = await import('./import-hooks.js');
  await initialize(port);
  registerHooks({ resolve, load });
}

async function installHooks(tsconfig: string | undefined): Promise<MessagePort> {
  // By name, since this folder may not import the entry points.
  const ownName = 'tenuto';
  const [tenuto, esm] = await Promise.all([import(ownName) as Promise<unknown>, import('tsx/esm/api')]);
  const { port1, port2 } = new MessageChannel();
  port1.unref();
  await registerImportHooks(port2);
  esm.register({ tsconfig });
  const given = process.env.TSX_TSCONFIG_PATH;
  // The CommonJS half of tsx takes its tsconfig from the environment alone.
  if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
  (require('tsx/cjs/api') as { register(): unknown }).register();
  if (given === undefined) delete process.env.TSX_TSCONFIG_PATH;
  hookRequire(requiredSources, tenuto);
  return port1;
}

/** Loads a TypeScript or JavaScript file as `tsx` would, with the plan's sources in place of the files' own. */
export async function loadModule(
  file: string,
  { sources, awaits }: Omit<LoadPlan, 'files'>,
): Promise<Record<string, unknown>> {
  importHooks ??= installHooks(process.env.TSX_TSCONFIG_PATH ?? nearest('tsconfig.json', file));
  const port = await importHooks;
  const isImported = (each: string) => isEsm(each) || (each === file && awaits);
  const all = awaits ? { [file]: readFileSync(file, 'utf8'), ...sources } : sources;
  for (const [each, source] of Object.entries(all)) {
    if (isImported(each)) port.postMessage([each, source]);
    requiredSources.set(each, source);
  }
  if (isImported(file)) return (await import(pathToFileURL(file).href)) as Record<string, unknown>;
  const exported: unknown = require(file);
  return typeof exported === 'function' ? { default: exported } : { ...(exported as object) };
}
