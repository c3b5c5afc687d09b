import type { Command } from 'commander';
import type { VariablesClient } from '../../src/features/variables/node/client.js';
import { looseJson } from '../../src/project/loose-json.js';
import { printJson, printLine, printNote, printTable } from '../output.js';
import { collect } from '../repeated-option.js';

async function variables(): Promise<VariablesClient> {
  const { sharedBackend } = await import('../../worker/backend.js');
  return (await import('../../src/features/variables/node/client.js')).createVariablesClient(await sharedBackend());
}

export function register(program: Command): void {
  const variable = program.command('variable').description('Keep named values for project templates and tasks');

  variable
    .command('set <name> <value>')
    .description('Set a variable. A value that is JSON is kept as JSON, any other as text')
    .option('--overwrite', 'replace the variable if it exists')
    .option('--tag <tag>', 'a tag (repeatable)', collect)
    .action(async (name: string, value: string, { overwrite, tag }: { overwrite?: boolean; tag?: string[] }) => {
      await (await variables()).set(name, looseJson(value), { overwrite, tags: tag });
      printNote(`Set the variable ${name}.`);
    });

  variable
    .command('get <name>')
    .description("Print a variable's value")
    .option('--json', 'print it as JSON even if it is text')
    .action(async (name: string, { json }: { json?: boolean }) => {
      const { value } = await (await variables()).inspect(name);
      if (typeof value === 'string' && !json) printLine(value);
      else printJson(value);
    });

  variable
    .command('inspect <name>')
    .description('Print a variable with its tags and times')
    .option('--json', 'print JSON, as it does anyway')
    .action(async (name: string) => printJson(await (await variables()).inspect(name)));

  variable
    .command('ls')
    .description('List variables')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const all = await (await variables()).list();
      if (json) return printJson(all);
      const short = (text: string): string => (text.length > 60 ? `${text.slice(0, 59)}…` : text);
      const rows = all.map(({ name, value, tags, updated }) => [
        name,
        short(JSON.stringify(value)),
        tags.join(', '),
        updated,
      ]);
      printTable(['NAME', 'VALUE', 'TAGS', 'UPDATED'], rows);
    });

  variable
    .command('unset <name>')
    .alias('delete')
    .description('Remove a variable')
    .action(async (name: string) => {
      const client = await variables();
      await client.inspect(name);
      await client.unset(name);
      printNote(`Removed the variable ${name}.`);
    });
}
