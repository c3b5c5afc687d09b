import type { Command } from 'commander';
import { printJson, printTable } from '../output.js';

async function list({ json }: { json?: boolean }): Promise<void> {
  const { RECIPES } = await import('../../src/project/init/recipes.js');
  const recipes = RECIPES.map(({ name, description, fields }) => ({
    name,
    description,
    fields: fields.map((field) => ({
      name: field.name,
      description: field.description,
      required: field.required ?? false,
    })),
  }));
  if (json) return printJson(recipes);
  const rows = recipes.map(({ name, description, fields }) => {
    return [name, description, fields.map((field) => (field.required ? field.name : `[${field.name}]`)).join(' ')];
  });
  printTable(['RECIPE', 'DESCRIPTION', 'FIELDS'], rows);
}

export function register(program: Command): void {
  program
    .command('recipe')
    .description('The recipes of `tenuto init`')
    .command('ls')
    .description('List recipes and their fields')
    .option('--json', 'print JSON')
    .action(list);
}
