import { resolve } from 'node:path';
import type { Command } from 'commander';
import { UsageError } from '../../src/util/errors.js';
import { warnOnce } from '../../src/platform/warn-once.js';
import { writeAtomically } from '../../src/platform/write-atomically.js';
import { printLine } from '../output.js';
import { collect } from '../repeated-option.js';

interface BundleFlags {
  out?: string;
  workflows?: string;
  interceptor?: string[];
  payloadConverter?: string;
  failureConverter?: string;
}

async function writeBundle(entries: string[], out: string, flags: BundleFlags): Promise<void> {
  if (entries.includes(resolve(out))) throw new UsageError(`--out would overwrite ${out}. Name another file.`);
  const { bundleAhead } = await import('../../worker/compiler/bundle/bundle-for-plugin.js');
  const options = {
    workflowsPath: flags.workflows && resolve(flags.workflows),
    workflowInterceptorModules: flags.interceptor?.map((path) => resolve(path)),
    payloadConverterPath: flags.payloadConverter && resolve(flags.payloadConverter),
    failureConverterPath: flags.failureConverter && resolve(flags.failureConverter),
  };
  await writeAtomically(resolve(out), (await bundleAhead({ entries, options })).code);
  printLine(`Wrote ${out}`);
}

async function bundle(files: string[], { out, ...flags }: BundleFlags): Promise<void> {
  const { existingFile, loadPlanOf } = await import('../../worker/compiler/load/load-flow-file.js');
  const entries = [...new Set(files.map(existingFile))];
  if (out !== undefined) return writeBundle(entries, out, flags);
  if (Object.keys(flags).length > 0)
    throw new UsageError('Your own workflow code goes only into a written bundle. Add --out.');
  const { bundleCurrent } = await import('../../worker/compiler/bundle/bundle-flows.js');
  for (const entry of entries) await loadPlanOf(entry);
  const { current, refused, warnings } = await bundleCurrent(entries, true);
  warnings.forEach(warnOnce);
  const { refusalOfAll } = await import('../../worker/compiler/bundle/refused-flows.js');
  if (refused.length > 0) throw refusalOfAll({ refused });
  printLine(`Bundled flow code ${current.id}`);
}

export function register(program: Command): void {
  program
    .command('bundle')
    .description('Check that flows can be split from their tasks, and bundle them ahead of time')
    .argument('<files...>', 'the files that define the flows')
    .option('-o, --out <file>', 'write a bundle for a Temporal worker of your own')
    .option('--workflows <path>', 'your own workflows, to go in that bundle')
    .option('--interceptor <path>', 'a workflow interceptor module of yours (repeatable)', collect)
    .option('--payload-converter <path>', 'your payload converter module')
    .option('--failure-converter <path>', 'your failure converter module')
    .action(bundle);
}
