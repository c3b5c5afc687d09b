import { readdirSync } from 'node:fs';
import { Command } from 'commander';

interface CommandModule {
  register(program: Command): void;
}

const COMMANDS = new URL('./commands/', import.meta.url);

/** Commander names the fault in a command line, and this adds the form that is right. */
function showUsageAfterErrors(parent: Command): void {
  for (const command of parent.commands) {
    const help = command.createHelp();
    const flags = help.visibleOptions(command).map(({ long }) => long);
    command.showHelpAfterError(`Usage: ${help.commandUsage(command)}\nOptions: ${flags.join(' ')}`);
    showUsageAfterErrors(command);
  }
}

/** Each file in `commands/` adds the command that it is named after. Only the one in use is loaded. */
export async function createProgram(wanted?: string): Promise<Command> {
  const program = new Command('tenuto').description('Flows and tasks on Temporal').showSuggestionAfterError();
  // So that `deploy --version` is not taken for Tenuto's own.
  program.enablePositionalOptions();
  const files = readdirSync(COMMANDS).filter((file) => file.endsWith('.js'));
  for (const file of files.includes(`${wanted}.js`) ? [`${wanted}.js`] : files.sort()) {
    const command = (await import(new URL(file, COMMANDS).href)) as CommandModule;
    command.register(program);
  }
  showUsageAfterErrors(program);
  return program;
}
