import type { Argument, Command, Option } from 'commander';

function notesOn({ argChoices, defaultValue }: Argument | Option): string[] {
  return [
    ...(argChoices ? [`one of ${argChoices.join(', ')}`] : []),
    ...(defaultValue === undefined ? [] : [`default ${JSON.stringify(defaultValue)}`]),
  ];
}

const line = (usage: string, notes: string[]): string =>
  `  ${usage}${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`;

function argumentLine(argument: Argument): string {
  const name = argument.name() + (argument.variadic ? '...' : '');
  return line(argument.required ? `<${name}>` : `[${name}]`, notesOn(argument));
}

const optionLine = (option: Option): string =>
  line(option.flags, [...(option.mandatory ? ['required'] : []), ...notesOn(option)]);

/** Every command with its aliases, arguments and flags. Help texts are left out, as scripts cannot depend on them. */
export function cliReport(command: Command, parents: string[] = []): string {
  const path = [...parents, [command.name(), ...command.aliases()].join('|')];
  const own = [path.join(' '), ...command.registeredArguments.map(argumentLine), ...command.options.map(optionLine)];
  return [`${own.join('\n')}\n`, ...command.commands.map((each) => cliReport(each, path))].join('');
}
