import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkProjectFiles } from '../../../src/project/config/check-project-files.js';
import { initProject, type InitRequest } from '../../../src/project/init/init-project.js';
import { StoredValues } from '../../../src/project/templates/stored-values.js';
import { folderWith, noServer } from './helpers.js';

/** Makes a project, which must pass the check with nothing to say. */
async function init(directory: string, request: Partial<InitRequest> = {}) {
  const result = await initProject({
    directory,
    fields: {},
    tenutoVersion: '1.0.0',
    values: new StoredValues(noServer),
    ...request,
  });
  const { deployments, errors, warnings } = await checkProjectFiles(directory, noServer);
  expect([deployments.length, errors, warnings]).toEqual([1, [], []]);
  const inputs = (section: 'build' | 'push' | 'pull') =>
    deployments[0]![section].flatMap((step) => Object.values(step));
  return { ...result, inputs };
}

test('a plain folder is local, and its files are kept', async () => {
  const directory = folderWith({ 'package.json': 'mine', '.prefectignore': '' });
  const { recipe, created, inputs } = await init(directory, { name: 'no' });
  expect([recipe, created, inputs('pull')]).toEqual(['local', ['flows/hello.ts', 'tenuto.yaml'], [{ directory }]]);
  expect(readFileSync(join(directory, 'package.json'), 'utf8')).toBe('mine');
  await expect(init(directory)).rejects.toThrow(/has a tenuto.yaml already/);
});

test("a repository's address, branch and subfolder are guessed, without its credentials", async () => {
  const cwd = folderWith({ 'jobs/file': '' });
  execFileSync('git', ['init', '--quiet', '--initial-branch=1.10'], { cwd });
  execFileSync('git', ['remote', 'add', 'origin', 'https://me:t0ken@git.example.com/r.git'], { cwd });
  expect((await init(join(cwd, 'jobs'))).inputs('pull')).toEqual([
    { id: 'clone', repository: 'https://git.example.com/r.git', branch: '1.10' },
    { directory: '{{ clone.directory }}/jobs' },
    {},
  ]);
});

test('a Dockerfile means docker, with its working directory', async () => {
  const { inputs } = await init(folderWith({ Dockerfile: 'FROM node\r\nWORKDIR /srv/app\r\n' }), { name: 'My Jobs' });
  expect([inputs('build'), inputs('push'), inputs('pull')]).toMatchObject([
    [{ image_name: 'my-jobs' }],
    [],
    [{ directory: '/srv/app' }],
  ]);
});

test('only the fields that were not given are asked for', async () => {
  const asked: string[] = [];
  const ask = async (question: string): Promise<string> => {
    asked.push(question);
    return ' team/app ';
  };
  const { inputs } = await init(folderWith(), { recipe: 'docker', fields: { tag: 'on' }, ask });
  expect(asked).toEqual([expect.stringContaining('image_name')]);
  expect([inputs('build'), inputs('push').length]).toMatchObject([
    [{ image_name: 'team/app', tag: 'on', dockerfile: 'auto' }],
    1,
  ]);
});

test('s3 pulls from where it pushes', async () => {
  const { inputs } = await init(folderWith(), { recipe: 's3', name: 'jobs', fields: { bucket: 'code' } });
  expect([inputs('push')[0], inputs('pull')[0]]).toMatchObject([
    { bucket: 'code', folder: 'jobs' },
    { folder: '{{ push_code.folder }}' },
  ]);
});

test.for<[Partial<InitRequest>, RegExp]>([
  [{ recipe: 'dokcer' }, /Did you mean "docker"/],
  [{ recipe: 's3' }, /--field bucket=/],
  [{ recipe: 's3', fields: { buckt: 'b' } }, /Did you mean "bucket"/],
  [{ recipe: 's3', fields: { bucket: 's3://b/c' } }, /no bucket name/],
])('%j is refused, and nothing is written', async ([request, said]) => {
  const directory = folderWith();
  await expect(init(directory, request)).rejects.toThrow(said);
  expect(readdirSync(directory)).toEqual([]);
});
