import { stringify } from 'yaml';
import type { JsonObject } from '../../util/json.js';
import { DEFAULT_POOL } from '../deploy/default-pool.js';
import { slug, type RecipeSections } from './recipes.js';

export const EXAMPLE_FILE = 'flows/hello.ts';

export const EXAMPLE_FLOW = `import { flow, task } from 'tenuto';
import { z } from 'zod';

const parameters = z.object({ name: z.string().default('world') });

const greet = task({ name: 'greet', retries: 2 }, (name: string) => \`Hello, \${name}!\`);

/** Greets someone by name. */
export const hello = flow({ name: 'hello', parameters }, async ({ name }) => await greet(name));
`;

export const IGNORE_FILE = `# What S3 pushes and \`dockerfile: auto\` images leave out, in the syntax of .gitignore.
# .git, node_modules and Tenuto's home are always left out.
# So are .env* and key files, unless a line such as !.env.example names one.
*.log
coverage/
`;

function section(comment: string, content: JsonObject): string {
  // Version 1.1, so that text such as "no" is quoted.
  return `# ${comment}\n${stringify(content, { version: '1.1', lineWidth: 0, singleQuote: true, nullStr: '' })}`;
}

export function projectYaml(name: string, recipe: RecipeSections): string {
  const deployment = {
    name: 'default',
    entrypoint: `${EXAMPLE_FILE}:hello`,
    parameters: {},
    schedules: [],
    work_pool: { name: DEFAULT_POOL, job_variables: recipe.jobVariables ?? {} },
  };
  return [
    section('Check this file with `tenuto project check`, and deploy it with `tenuto deploy --all`.', { name }),
    section('Steps that run first at each deploy.', { build: recipe.build ?? null }),
    section('Steps that run next, to put the code where workers can get it.', { push: recipe.push ?? null }),
    section('Steps that a worker runs to get the code.', { pull: recipe.pull }),
    section('A schedule is an entry such as { cron: 0 6 * * *, timezone: Europe/Paris }.', {
      deployments: [deployment],
    }),
  ].join('\n');
}

export function packageJson(name: string, version: string, recipe: string): string {
  const dependencies = { ...(recipe === 's3' && { '@aws-sdk/client-s3': '^3' }), tenuto: `^${version}`, zod: '^4' };
  return `${JSON.stringify({ name: slug(name), private: true, type: 'module', dependencies }, null, 2)}\n`;
}
