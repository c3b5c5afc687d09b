import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { installCommand } from '../package-manager.js';
import { StepError } from '../run-program.js';

/** Where an `auto` image holds the project. It is Prefect's folder, so that a moved project's pull step finds it. */
export function imageDirectory(directory: string): string {
  return `/opt/prefect/${basename(resolve(directory)).replace(/[$\\"'\p{Cc}]/gu, '_')}`;
}

/** The Dockerfile that `dockerfile: auto` stands for. Temporal's worker needs glibc, so the base is not Alpine. */
export function generateDockerfile(directory: string): string {
  if (!existsSync(join(directory, 'package.json'))) {
    throw new StepError(`"dockerfile: auto" needs a package.json in ${directory}. Add one that depends on tenuto.`);
  }
  const install = installCommand(directory);
  return `${[
    `FROM node:${process.versions.node.split('.')[0]}-slim`,
    'RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates git && rm -rf /var/lib/apt/lists/*',
    `WORKDIR ${imageDirectory(directory)}`,
    'COPY . .',
    ...(install[0] === 'npm' ? [] : ['RUN npm install --global --force corepack && corepack enable']),
    `RUN ${install.join(' ')}`,
  ].join('\n')}\n`;
}
