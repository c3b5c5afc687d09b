import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { UsageError } from '../../util/errors.js';
import { didYouMean } from '../../util/suggest.js';
import { planSteps } from '../config/plan-steps.js';
import { PROJECT_FILES } from '../../platform/settings.js';
import { Diagnostics } from '../problems.js';
import { IGNORE_FILES } from '../project-files.js';
import { readSteps } from '../steps/read-steps.js';
import { StepOutputs } from '../templates/step-outputs.js';
import type { StoredValues } from '../templates/stored-values.js';
import { fromJson } from '../yaml/tree.js';
import { lookAtFolder, type Folder } from './folder.js';
import { guessRecipe, RECIPES, type Recipe, type RecipeSections } from './recipes.js';
import { EXAMPLE_FILE, EXAMPLE_FLOW, IGNORE_FILE, packageJson, projectYaml } from './scaffold.js';

export interface InitRequest {
  directory: string;
  name?: string;
  recipe?: string;
  fields: Record<string, string>;
  tenutoVersion: string;
  values: StoredValues;
  /** Absent when nobody is there to answer. */
  ask?(question: string): Promise<string>;
}

function recipeNamed(name: string): Recipe {
  const names = RECIPES.map((recipe) => recipe.name);
  const recipe = RECIPES[names.indexOf(name.toLowerCase())];
  if (recipe) return recipe;
  throw new UsageError(`There is no recipe "${name}".${didYouMean(name, names)} The recipes are: ${names.join(', ')}.`);
}

async function fillFields(recipe: Recipe, folder: Folder, { fields: given, ask }: InitRequest) {
  const names = recipe.fields.map(({ name }) => name);
  const stray = Object.keys(given).find((name) => !names.includes(name));
  if (stray !== undefined) {
    throw new UsageError(
      `The recipe ${recipe.name} has no field "${stray}".${didYouMean(stray, names)} Its fields are: ${names.join(', ')}.`,
    );
  }
  const fields: Record<string, string> = {};
  for (const { name, description, required, guess } of recipe.fields) {
    const guessed = guess?.(folder);
    const asks = ask && given[name] === undefined && (required || name === 'tag');
    const answer = asks ? await ask(`${description} (${name})${guessed ? ` [${guessed}]` : ''}: `) : given[name];
    const value = answer?.trim() || guessed;
    if (value) fields[name] = value;
    else if (required)
      throw new UsageError(`The recipe ${recipe.name} needs ${name}. Give it with --field ${name}=VALUE.`);
  }
  return fields;
}

/** A field that cannot work is refused now, before it is in a file. */
async function checkSections({ build = [], push = [], pull }: RecipeSections, values: StoredValues): Promise<void> {
  const problems = new Diagnostics();
  const steps = readSteps(fromJson([...build, ...push, ...pull], { file: '--field', line: null, key: '' }), problems);
  await planSteps(steps, 'run', { values, problems, outputs: new StepOutputs() });
  problems.throwErrors();
}

/** Makes a project that can be deployed as it is. It overwrites nothing. */
export async function initProject(request: InitRequest): Promise<{ recipe: string; created: string[] }> {
  const has = (file: string): boolean => existsSync(join(request.directory, file));
  const present = PROJECT_FILES.find(has);
  if (present)
    throw new UsageError(`This folder has a ${present} already, which Tenuto reads. Edit it, or move it away first.`);
  const folder = await lookAtFolder(request.directory, request.name);
  const recipe = request.recipe === undefined ? guessRecipe(folder) : recipeNamed(request.recipe);
  const sections = recipe.sections(await fillFields(recipe, folder, request), folder);
  await checkSections(sections, request.values);

  const files = Object.entries({
    'package.json': packageJson(folder.name, request.tenutoVersion, recipe.name),
    [EXAMPLE_FILE]: EXAMPLE_FLOW,
    ...(!IGNORE_FILES.some(has) && { [IGNORE_FILES[0]!]: IGNORE_FILE }),
    [PROJECT_FILES[0]!]: projectYaml(folder.name, sections),
  }).filter(([file]) => !has(file));
  for (const [file, text] of files) {
    await mkdir(dirname(join(folder.directory, file)), { recursive: true });
    await writeFile(join(folder.directory, file), text, { flag: 'wx' });
  }
  return { recipe: recipe.name, created: files.map(([file]) => file) };
}
