import { chmodSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { JsonObject } from '../../../src/util/json.js';
import { buildImage } from '../../../src/project/docker/build-image.js';
import { projectFiles } from '../../../src/project/project-files.js';
import { usesLocalCode } from '../../../src/project/steps/uses-local-code.js';
import { folderWith, runSection } from './helpers.js';

// Stands in for docker and the package managers: it records its arguments and input, and what a build was given.
const STAND_IN = `#!/bin/sh
(printf %s "\${0##*/}"; printf ' [%s]' "$@"; echo; cat) >> "$RECORD/calls"
for last; do case $last in
  --iidfile=*) printf sha256:0123456789abcdef > "\${last#*=}" ;;
  --file=*) cp "\${last#*=}" "$RECORD/dockerfile" ;;
esac; done
if [ "$1" = build ]; then (cd "$last" && find . -type f | sort) > "$RECORD/context"; printf %s "$TOKEN" > "$RECORD/token"; fi
`;

function standIns(files: Record<string, string>) {
  const programs = ['docker', 'npm', 'pnpm', 'yarn'];
  const bin = folderWith(Object.fromEntries(programs.map((name) => [name, STAND_IN])));
  for (const name of programs) chmodSync(join(bin, name), 0o755);
  const directory = folderWith(files);
  const env = { PATH: `${bin}:${process.env.PATH}`, RECORD: bin, TENUTO_HOME: join(directory, '.tenuto') };
  const recorded = (name: string): string => (existsSync(join(bin, name)) ? readFileSync(join(bin, name), 'utf8') : '');
  const calls = () =>
    recorded('calls')
      .replaceAll(directory, '.')
      .replace(/ \[--iidfile=.*?\]/g, '')
      .trim()
      .split('\n');
  return { directory, env, recorded, calls, run: (...steps: JsonObject[]) => runSection(steps, { directory, env }) };
}

const BUILD = 'prefect_docker.deployments.steps.build_docker_image';

describe('docker', () => {
  test('build and push get exactly these arguments', async () => {
    const { run, calls } = standIns({ 'docker/Jobs': '' });
    const name = 'registry.example.com:5000/team/app';
    const inputs = {
      dockerfile: 'docker/Jobs',
      platform: 'linux/arm64',
      target: 'run',
      nocache: true,
      buildargs: { A: 'b; c' },
    };
    const credentials = { username: 'me', password: 'pa55word' };
    const { output } = await run(
      {
        [BUILD]: {
          id: 'b',
          image_name: name,
          tag: 'v1',
          additional_tags: ['latest'],
          labels: { team: 'x' },
          ...inputs,
        },
      },
      {
        'tenuto.steps.push_docker_image': {
          image_name: '{{ b.image_name }}',
          tag: '{{ tag }}',
          additional_tags: '{{ b.additional_tags }}',
          credentials,
        },
      },
    );
    expect(calls()).toEqual([
      `docker [build] [--file=./docker/Jobs] [--tag=${name}:v1] [--tag=${name}:latest] [--pull] [--no-cache] ` +
        '[--platform=linux/arm64] [--target=run] [--label=team=x] [--build-arg=A=b; c] [.]',
      'docker [login] [--username=me] [--password-stdin] [registry.example.com:5000]',
      `pa55worddocker [push] [${name}:v1]`,
      `docker [push] [${name}:latest]`,
    ]);
    expect(output('b')).toMatchObject({ image: `${name}:v1`, image_name: name, image_id: 'sha256:0123456789abcdef' });
  });

  test('the old step pushes by itself, and an untagged image is tagged by its id', async () => {
    const { run, calls } = standIns({ Dockerfile: '' });
    const { output } = await run({
      'prefect_docker.projects.steps.build_docker_image': { image_name: 'team/app', push: true },
    });
    expect(calls().slice(1)).toEqual([
      'docker [tag] [sha256:0123456789abcdef] [team/app:0123456789ab]',
      'docker [push] [team/app:0123456789ab]',
    ]);
    expect([output('image_name'), output('image_tag')]).toEqual(['team/app:0123456789ab', '0123456789ab']);
  });

  test("an auto image holds the project, and not Tenuto's home or what is ignored", async () => {
    const kept = { 'package.json': '', 'package-lock.json': '', 'flows/a.ts': '', '.prefectignore': '.env\r\n' };
    const { run, recorded, directory } = standIns({
      ...kept,
      '.env': '',
      '.tenuto/blocks.key': '',
      'node_modules/a/b': '',
    });
    await run({ [BUILD]: { image_name: 'app', tag: 1, dockerfile: 'auto' } });
    expect(recorded('context').trim().split('\n').sort()).toEqual(
      Object.keys(kept)
        .map((file) => `./${file}`)
        .sort(),
    );
    expect(recorded('dockerfile')).toContain(`WORKDIR /opt/prefect/${basename(directory)}\nCOPY . .\nRUN npm ci\n`);
  });

  test('a secret build argument goes by the environment, and an unignored home gets a warning', async () => {
    const { directory, env, calls, recorded } = standIns({ Dockerfile: '', '.tenuto/blocks.key': '' });
    const lines: string[] = [];
    await buildImage(
      { imageName: 'app:1', buildArgs: { TOKEN: 's3cret' } },
      { directory, env, secrets: ['s3cret'], log: (line) => lines.push(line) },
    );
    expect([calls(), recorded('token')]).toEqual([
      ['docker [build] [--file=./Dockerfile] [--tag=app:1] [--build-arg=TOKEN] [.]'],
      's3cret',
    ]);
    expect(lines).toEqual([expect.stringMatching(/\.tenuto .* \.dockerignore/)]);
  });

  test.for<JsonObject>([
    { image_name: '--push' },
    { image_name: 'app', tag: '-t x' },
    { image_name: 'app', dockerfile: 'absent' },
  ])('%j never reaches docker', async (inputs) => {
    const { run, recorded } = standIns({ Dockerfile: '' });
    await expect(run({ [BUILD]: inputs })).rejects.toThrow(/is no image|There is no/);
    expect(recorded('calls')).toBe('');
  });
});

test.for([
  ['README.md', 'npm [install]'],
  ['package-lock.json', 'npm [ci]'],
  ['pnpm-lock.yaml', 'pnpm [install] [--frozen-lockfile]'],
  ['yarn.lock', 'yarn [install] [--frozen-lockfile]'],
])("beside %s, Prefect's pip step runs %s", async ([file, call]) => {
  const { run, calls } = standIns({ 'app/package.json': '', [`app/${file}`]: '' });
  await run({
    'prefect.deployments.steps.pip_install_requirements': { directory: 'app', requirements_file: 'requirements.txt' },
  });
  expect(calls()).toEqual([call]);
});

test('shipped files follow the ignore file, and no link out of the project', async () => {
  const directory = folderWith({
    '.tenutoignore': '\ufeff*.log  \n!keep.log\ndata/',
    'a.log': '',
    'keep.log': '',
    'data/x': '',
    'state/blocks.key': '',
  });
  symlinkSync(folderWith({ private: '' }), join(directory, 'outside'));
  symlinkSync(directory, join(directory, 'circle'));
  symlinkSync('keep.log', join(directory, 'inside'));
  const files = await projectFiles({ directory, env: { TENUTO_HOME: join(directory, 'state') }, log: () => {} });
  expect(files).toEqual(['.tenutoignore', 'inside', 'keep.log']);
});

test.for<[string[], boolean, boolean]>([
  [['set_working_directory'], false, true],
  [['pip_install_requirements'], true, true],
  [['run_shell_script'], false, false],
  [['run_shell_script', 'set_working_directory'], true, false],
  [['git_clone'], true, false],
])(
  "the pull steps %j, with the entrypoint at hand: %s, start in the worker's folder: %s",
  ([names, atHand, isLocal]) => {
    const steps = names.map((name) => ({ [`prefect.deployments.steps.${name}`]: {} }));
    expect(usesLocalCode(steps, atHand)).toBe(isLocal);
  },
);
