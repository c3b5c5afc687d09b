import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Command } from 'commander';
import { ask, isInteractive, printLine, printNote } from '../output.js';
import { openBackendOnUse } from './tools.js';
import { collect, keyValuePairs } from '../repeated-option.js';

async function init({ name, recipe, field }: { name?: string; recipe?: string; field?: string[] }): Promise<void> {
  const { initProject } = await import('../../src/project/init/init-project.js');
  const { StoredValues } = await import('../../src/project/templates/stored-values.js');
  const result = await initProject({
    directory: process.cwd(),
    name,
    recipe,
    fields: Object.fromEntries(keyValuePairs('--field', field)),
    tenutoVersion: (createRequire(import.meta.url)('../../../package.json') as { version: string }).version,
    values: new StoredValues(openBackendOnUse),
    ask: isInteractive() ? ask : undefined,
  });
  for (const file of result.created) printLine(`Created ${file}`);
  const missing = ['tenuto', 'zod', ...(result.recipe === 's3' ? ['@aws-sdk/client-s3'] : [])].filter(
    (name) => !existsSync(join('node_modules', name)),
  );
  const install = result.created.includes('package.json') ? 'npm install' : `npm install ${missing.join(' ')}`;
  const fromTarball = missing.includes('tenuto') ? '   # with no registry that has tenuto, name its tarball' : '';
  const commands = [
    ...(missing.length > 0 ? [install + fromTarball] : []),
    ...(result.recipe === 'git' ? ['# commit and push these files'] : []),
    'npx tenuto deploy --all',
    `npx tenuto worker start --pool default${result.recipe === 'docker' ? '   # in a container of the image' : ''}`,
    'npx tenuto deployment run hello/default',
  ];
  printNote(`\nThis project uses the recipe ${result.recipe}. To run it:\n  ${commands.join('\n  ')}`);
}

export function register(program: Command): void {
  program
    .command('init')
    .description('Make this folder a project')
    .option('--name <name>', "the project's name (default: the folder's)")
    .option('--recipe <recipe>', 'local, git, docker or s3 (default: guessed from the folder)')
    .option('-f, --field <key=value>', 'a field of the recipe (repeatable)', collect)
    .action(init);
}
