import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isPlainObject } from '../../core/collections/kinds.js';
import type { JsonObject } from '../../util/json.js';
import { ensureHome, tenutoHome } from '../../platform/settings.js';
import { askProcess } from '../ask-process.js';
import { logLine, notAnOption, runProgram, StepError } from '../run-program.js';
import type { OwnStepReply, OwnStepRequest } from './own-step-process.js';
import type { Step, StepContext } from './step.js';

const EXTENSIONS = ['.ts', '.mts', '.js', '.mjs', '.cts', '.cjs'];

/** `steps/util.ts:name`, `package:name`, or in Prefect's spelling `steps.util.name`. */
export function splitStepName(name: string): { module: string; exportName: string } | undefined {
  const [, module, exportName] = /^(.+)[.:]([A-Za-z_$][\w$]*)$/.exec(name) ?? [];
  return module && exportName ? { module, exportName } : undefined;
}

/** A file of the project wins over a package of the same name. */
function specifierOf(module: string, directory: string): string {
  const bases = [module, module.replaceAll('.', '/')].flatMap((base) => [base, `${base}/index`]);
  const file = [module, ...bases.flatMap((base) => EXTENSIONS.map((extension) => base + extension))]
    .map((candidate) => resolve(directory, candidate))
    .find((candidate) => statSync(candidate, { throwIfNoEntry: false })?.isFile());
  return file ? pathToFileURL(file).href : module;
}

/** npm's spelling of a requirement that may be in pip's, such as `name>=1.2` or `name==1.2`. */
function npmRequirement(requirement: string): string {
  const [, name, range] = /^(@?[\w./-]+)\s*([<>=~].*)$/.exec(notAnOption('A requirement', requirement)) ?? [];
  return name && range
    ? `${name}@${range.replaceAll('==', '').replaceAll('~=', '~').replaceAll(',', ' ')}`
    : requirement;
}

/** Installs into Tenuto's home, which leaves the project's package.json and node_modules as they are. */
async function install(requires: string[], context: StepContext): Promise<string> {
  const isPath = (requirement: string): boolean => /^(file:)?\.{1,2}\//.test(requirement);
  const specs = requires.map((r) =>
    isPath(r) ? resolve(context.directory, r.replace(/^file:/, '')) : npmRequirement(r),
  );
  const name = createHash('sha256').update(specs.join('\n')).digest('hex').slice(0, 16);
  const directory = join(ensureHome(tenutoHome(context.env)), 'step-packages', name);
  const marker = join(directory, 'installed');
  if (existsSync(marker) && !requires.some(isPath)) return directory;
  logLine(`Installing ${requires.join(', ')}`, context);
  await mkdir(directory, { recursive: true });
  const args = ['install', '--no-audit', '--no-fund', `--prefix=${directory}`, '--', ...specs];
  // The project's own .npmrc may name the registry.
  const npmrc = await readFile(join(context.directory, '.npmrc')).catch(() => '');
  await writeFile(join(directory, '.npmrc'), npmrc, { mode: 0o600 });
  await runProgram('npm', args, { ...context, directory, quiet: true, label: 'npm install' });
  await writeFile(marker, '');
  return directory;
}

/** A process of its own gives the step its working directory and fresh modules, and lets its output be masked. */
function callInProcess(request: OwnStepRequest, context: StepContext): Promise<OwnStepReply> {
  const loader = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
  return askProcess(new URL('./own-step-process.js', import.meta.url), request, context, ['--import', loader]);
}

/** Calls a function of the user's with the step's inputs. An object that it returns is the step's outputs. */
export async function runOwnStep(step: Step, inputs: JsonObject, context: StepContext): Promise<JsonObject> {
  const { module, exportName } = splitStepName(step.name)!;
  const request = { specifier: specifierOf(module, context.directory), exportName, inputs };
  let reply = await callInProcess(request, context);
  if (reply.notFound && step.requires.length > 0) {
    reply = await callInProcess({ ...request, packages: await install(step.requires, context) }, context);
  }
  if (reply.notFound) {
    throw new StepError(`${reply.error}\nCorrect the step's name, or name the package that has it in "requires".`);
  }
  if (reply.error !== undefined) throw new StepError(reply.error);
  return isPlainObject(reply.result) ? (reply.result as JsonObject) : {};
}
