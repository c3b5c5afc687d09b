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

  test('a secret build argument goes by the environment, and a folder with no secret in reach is built in place', async () => {
    const { directory, env, calls, recorded } = standIns({
      Dockerfile: '',
      '.dockerignore': '/.tenuto/\n**/.env',
      '.tenuto/blocks.key': '',
      'app/.env': '',
    });
    const lines: string[] = [];
    await buildImage(
      { imageName: 'app:1', buildArgs: { TOKEN: 's3cret' } },
      { directory, env, secrets: ['s3cret'], log: (line) => lines.push(line) },
    );
    expect([calls(), recorded('token')]).toEqual([
      ['docker [build] [--file=./Dockerfile] [--tag=app:1] [--build-arg=TOKEN] [.]'],
      's3cret',
    ]);
    expect(lines).toEqual([]);
  });

  test("an own Dockerfile gets what Docker would take, less secret files and Tenuto's home", async () => {
    const kept = {
      Dockerfile: '',
      '.dockerignore': '.env\n*.log\ndata\n!data/seed\n!ca.pem\n!app/**',
      '.tenutoignore': '!.env.example\n*.ts',
      '.env.example': '',
      'ca.pem': '',
      'app/main.ts': '',
      'data/seed': '',
      'lib/nested.log': '',
      'node_modules/a/sample.pem': '',
    };
    const dropped = { '.env': '', 'run.log': '', 'data/big': '', 'app/.env': '', 'lib/.env': '', 'state/db': '' };
    const { directory, env, recorded } = standIns({ ...kept, ...dropped });
    const lines: string[] = [];
    await buildImage(
      { imageName: 'app:1' },
      { directory, env: { ...env, TENUTO_HOME: join(directory, 'state') }, log: (line) => lines.push(line) },
    );
    const context = recorded('context').replaceAll('./', '').trim().split('\n');
    expect(context.sort()).toEqual(Object.keys(kept).sort());
    expect(lines).toEqual([expect.stringContaining('secrets: app/.env, lib/.env, state/.')]);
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

describe('secret files', () => {
  const SECRETS = [
    '.env',
    '.env.local',
    '.ssh/config',
    'app/.ENV',
    'certs/tls.key',
    'certs/ca.pem',
    'id_rsa',
    'id_rsa.bak',
  ];
  const PLAIN = ['app/env.ts', 'id_rsa_parser.ts', 'keys.ts'];

  async function shipped(more: Record<string, string>, home = 'var/state') {
    const directory = folderWith({ ...Object.fromEntries([...SECRETS, ...PLAIN].map((name) => [name, ''])), ...more });
    symlinkSync('.env', join(directory, 'settings'));
    const lines: string[] = [];
    const env = { TENUTO_HOME: join(directory, home) };
    return { files: await projectFiles({ directory, env, log: (line) => lines.push(line) }), lines };
  }

  test('stay behind with no ignore file, and are named', async () => {
    const { files, lines } = await shipped({ 'var/state/db': '', 'old/.tenuto/db': '' });
    expect(files).toEqual(PLAIN);
    expect(lines).toHaveLength(1);
    for (const name of [...SECRETS, 'settings', 'var/state/', 'old/.tenuto/']) expect(lines[0]).toContain(name);
  });

  test('come along only when an exception names them, and the home never does', async () => {
    const exceptions = '!*\n!app/**\n!.env.local\n!/certs/*.pem\n!var/state\n!var/state/blocks.key';
    const { files } = await shipped({ '.prefectignore': exceptions, 'var/state/blocks.key': '' });
    expect(files.sort()).toEqual(['.env.local', '.prefectignore', 'certs/ca.pem', ...PLAIN].sort());
  });

  test('a home above the project hides nothing, and one that is the project is refused', async () => {
    expect((await shipped({}, '..')).files).toEqual(PLAIN);
    await expect(shipped({}, '.')).rejects.toThrow('Set TENUTO_HOME to a folder of its own');
  });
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
