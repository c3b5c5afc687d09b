import { Command } from 'commander';

interface CommandModule {
  register(program: Command): void;
}

const COMMANDS = new Map<string | undefined, () => Promise<CommandModule>>([
  ['artifact', () => import('./artifacts/command.js')],
  ['asset', () => import('./assets/command.js')],
  ['automation', () => import('./automations/command.js')],
  ['block', () => import('./blocks/command.js')],
  ['bundle', () => import('./worker/bundle-command.js')],
  ['cache', () => import('./cache/command.js')],
  ['concurrency-limit', () => import('./limits/concurrency-limit-command.js')],
  ['deploy', () => import('./project/deploy-command.js')],
  ['deployment', () => import('./deployments/command.js')],
  ['doctor', () => import('./doctor/command.js')],
  ['event', () => import('./events/command.js')],
  ['export', () => import('./export/export-command.js')],
  ['flow-run', () => import('./flow-runs/command.js')],
  ['flow', () => import('./pictures/flow-command.js')],
  ['gcl', () => import('./limits/gcl-command.js')],
  ['limit', () => import('./limits/limit-command.js')],
  ['import', () => import('./export/import-command.js')],
  ['init', () => import('./project/init-command.js')],
  ['project', () => import('./project/command.js')],
  ['recipe', () => import('./project/recipe-command.js')],
  ['run', () => import('./run/command.js')],
  ['schedule', () => import('./schedules/command.js')],
  ['server', () => import('./server/command.js')],
  ['storage', () => import('./storage/command.js')],
  ['variable', () => import('./variables/command.js')],
  ['work-pool', () => import('./work-pools/command.js')],
  ['work-queue', () => import('./work-pools/work-queue-command.js')],
  ['worker', () => import('./worker/command.js')],
]);

/** Commander names the fault in a command line, and this adds the form that is right. */
function showUsageAfterErrors(parent: Command): void {
  for (const command of parent.commands) {
    const help = command.createHelp();
    const flags = help.visibleOptions(command).map(({ long }) => long);
    command.showHelpAfterError(`Usage: ${help.commandUsage(command)}\nOptions: ${flags.join(' ')}`);
    showUsageAfterErrors(command);
  }
}

/** Only the `wanted` command is loaded, which keeps the start quick. Without a known one, all are. */
export async function createProgram(wanted?: string): Promise<Command> {
  const program = new Command('tenuto').description('Flows and tasks on Temporal').showSuggestionAfterError();
  // So that `deploy --version` is not taken for Tenuto's own.
  program.enablePositionalOptions();
  const only = COMMANDS.get(wanted);
  for (const load of only ? [only] : COMMANDS.values()) (await load()).register(program);
  showUsageAfterErrors(program);
  return program;
}
