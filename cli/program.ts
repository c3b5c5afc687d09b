import { readdirSync } from 'node:fs';
import { Command } from 'commander';

interface CommandModule {
  register(program: Command): void;
}

const COMMANDS = new URL('./commands/', import.meta.url);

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
  return program;
}
