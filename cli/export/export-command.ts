import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { printNote } from '../output.js';
import { resultStream } from '../reserve-stdout.js';

async function exportTo({ output, json }: { output?: string; json?: boolean }): Promise<void> {
  const backend = await (await import('../../worker/backend.js')).sharedBackend();
  const { exportConfiguration } = await import('../../src/project/export/export-configuration.js');
  const { toYaml } = await import('../../src/project/export/export-yaml.js');
  const configuration = await exportConfiguration(backend);
  const text = json ? `${JSON.stringify(configuration, null, 2)}\n` : toYaml(configuration);
  if (output === undefined) return void resultStream().write(text);
  await writeFile(output, text).catch((error: unknown) => {
    throw new UsageError(`Cannot write ${output}: ${messageOf(error)}. Check the path after -o.`);
  });
  printNote(`Exported the namespace "${backend.target.namespace}" to ${output}.`);
}

export function register(program: Command): void {
  program
    .command('export')
    .description('Write out the limits, work pools, variables, encrypted blocks, deployments and automations as YAML')
    .option('-o, --output <file>', 'write to this file instead of stdout')
    .option('--json', 'write JSON')
    .action(exportTo);
}
