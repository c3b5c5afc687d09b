import { Option, type Command } from 'commander';
import { mergeJobVariables } from '../../src/features/work-pools/job-variables.js';
import { workPools } from '../deployments/clients.js';
import { readJobVariableFlags, toCount } from '../deployments/flags.js';
import { addPauseAndLimit } from '../deployments/pause-and-limit.js';
import { confirm, printJson, printLine, printTable } from '../output.js';
import { collect } from '../repeated-option.js';

interface Settings {
  description?: string;
  concurrencyLimit?: number;
  jobVariable?: string[];
  forbidUnsafeJobVariables?: boolean;
}

const withSettings = (command: Command): Command =>
  command
    .option('--description <text>', 'what the pool is for')
    .option('--concurrency-limit <n>', 'how many runs may be under way at once', toCount)
    .option('--job-variable <key=value>', 'a default, such as env.REGION=eu or working_dir=/data (repeatable)', collect)
    .option('--forbid-unsafe-job-variables', 'refuse runs whose own job variables set NODE_OPTIONS, PATH or the like')
    .option('--no-forbid-unsafe-job-variables', 'only warn of such runs');

export function register(program: Command): void {
  const pool = program.command('work-pool').description('Manage work pools');
  const named = (verb: string, description: string): Command =>
    pool.command(verb).description(description).argument('<name>', 'the work pool');

  withSettings(named('create', 'Make a work pool'))
    .addOption(
      new Option('-t, --type <type>', 'every pool runs processes; a container runs the same worker').choices([
        'process',
      ]),
    )
    .option('--paused', 'start paused')
    .option('--overwrite', 'replace the settings of an existing pool')
    .action(async (name: string, { type: _type, jobVariable, ...settings }: Settings & { type?: string }) => {
      await (await workPools()).create(name, { ...settings, jobVariables: readJobVariableFlags(jobVariable) });
      printLine(`Created the work pool "${name}".`);
    });

  withSettings(named('update', "Change a work pool's settings")).action(
    async (name: string, { jobVariable, ...settings }: Settings) => {
      const client = await workPools();
      const jobVariables =
        jobVariable && mergeJobVariables((await client.inspect(name)).jobVariables, readJobVariableFlags(jobVariable));
      await client.update(name, { ...settings, jobVariables });
      printLine(`Updated the work pool "${name}".`);
    },
  );

  pool
    .command('ls')
    .description('List work pools')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const pools = await (await workPools()).list();
      if (json) return printJson(pools);
      printTable(
        ['NAME', 'STATUS', 'LIMIT', 'QUEUES'],
        pools.map(({ name, paused, concurrencyLimit, queues }) => [
          name,
          paused ? 'paused' : 'active',
          concurrencyLimit,
          queues.map((queue) => queue.name).join(', '),
        ]),
      );
    });

  named('inspect', 'Print a work pool and its queues')
    .option('--json', 'print JSON (the default)')
    .action(async (name: string) => printJson(await (await workPools()).inspect(name)));

  addPauseAndLimit('work pool', named, async (name, settings) => (await workPools()).update(name, settings));

  named('delete', 'Delete a work pool that no deployment uses')
    .option('-y, --yes', 'do not ask')
    .action(async (name: string, options: { yes?: boolean }) => {
      await confirm(`Delete the work pool "${name}"?`, options);
      await (await workPools()).delete(name);
      printLine(`Deleted the work pool "${name}".`);
    });
}
