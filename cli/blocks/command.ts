import type { Command } from 'commander';
import type { BlocksClient } from '../../src/features/blocks/node/client.js';
import type { BlockInput } from './read-input.js';
import { confirm, printJson, printNote, printTable } from '../output.js';
import { collect } from '../repeated-option.js';

async function blocks(): Promise<BlocksClient> {
  const { sharedBackend } = await import('../../worker/backend.js');
  return (await import('../../src/features/blocks/node/client.js')).createBlocksClient(await sharedBackend());
}

export function register(program: Command): void {
  const block = program.command('block').description('Keep secrets and credentials, encrypted');

  block
    .command('set <type/name> [value]')
    .alias('create')
    .description('Save a block. With no value or fields given, its value is read from stdin')
    .option('--value <text>', 'its one value')
    .option('--field <key=value>', 'a field (repeatable)', collect)
    .option('--file <file>', 'a YAML or JSON file of fields; - for stdin')
    .option('--public <field>', 'a field that is no secret, and so is never masked (repeatable)', collect)
    .option('--overwrite', 'replace the block if it exists')
    .action(
      async (
        id: string,
        value: string | undefined,
        options: BlockInput & { overwrite?: boolean; public?: string[] },
      ) => {
        (await import('../../src/features/blocks/node/client.js')).checkBlockId(id);
        const fields = await (await import('./read-input.js')).readBlockFields({ value, ...options });
        const { type, name } = await (
          await blocks()
        ).save(id, fields, { overwrite: options.overwrite, publicFields: options.public });
        printNote(`Saved. A project refers to it as {{ prefect.blocks.${type}.${name} }}`);
      },
    );

  block
    .command('ls')
    .description('List blocks')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const all = await (await blocks()).list();
      if (json) return printJson(all);
      printTable(
        ['BLOCK', 'FIELDS', 'UPDATED'],
        all.map(({ id, fields, updated }) => [id, fields.join(', '), updated]),
      );
    });

  block
    .command('inspect <type/name>')
    .description("Print the names of a block's fields, which are public, and its times. No command prints its values")
    .option('--json', 'print JSON, as it does anyway')
    .action(async (id: string) => printJson(await (await blocks()).inspect(id)));

  block
    .command('delete <type/name>')
    .description('Remove a block')
    .option('-y, --yes', 'do not ask')
    .action(async (id: string, options: { yes?: boolean }) => {
      const client = await blocks();
      await client.inspect(id);
      await confirm(`Delete the block ${id}?`, options);
      await client.delete(id);
      printNote(`Deleted the block ${id}.`);
    });
}
