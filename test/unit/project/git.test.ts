import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { JsonObject } from '../../../src/util/json.js';
import { cloneRepository, remoteCommit } from '../../../src/project/git/clone.js';
import { folderWith, runSection } from './helpers.js';

function repository() {
  const path = folderWith({ 'version.txt': '', 'a/file': '', 'b/file': '' });
  const git = (...args: string[]): string =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      cwd: path,
      stdio: 'pipe',
    })
      .toString()
      .trim();
  function commit(version: string): string {
    writeFileSync(join(path, 'version.txt'), version);
    git('add', '.');
    git('commit', '--no-gpg-sign', '-m', version);
    return git('rev-parse', 'HEAD');
  }
  git('init', '--initial-branch=main');
  return { path, git, commit };
}

const origin = repository();
const first = origin.commit('first');
origin.git('tag', '-a', 'v1', '-m', 'v1');
origin.git('checkout', '-b', 'feature/x');
origin.commit('feature');
origin.git('checkout', 'main');
const newest = origin.commit('newest');

async function clone(inputs: JsonObject, env = {}): Promise<string> {
  const { output } = await runSection(
    [{ 'prefect.deployments.steps.git_clone': { repository: origin.path, ...inputs } }],
    { env },
  );
  return output('directory') as string;
}
const versionIn = (directory: string): string => readFileSync(join(directory, 'version.txt'), 'utf8');

test.concurrent.for<[JsonObject, string, string]>([
  [{}, 'newest', ''],
  [{ branch: 'feature/x' }, 'feature', '-feature-x'],
  [{ branch: 'v1' }, 'first', '-v1'],
  [{ commit_sha: first }, 'first', ''],
  [{ commit_sha: first.slice(0, 8) }, 'first', ''],
])("clones %j into the folder that Prefect's step would", async ([inputs, version, suffix]) => {
  const directory = await clone(inputs);
  expect([versionIn(directory), basename(directory)]).toEqual([version, basename(origin.path) + suffix]);
});

test('checks out only the folders asked for', async () => {
  const directory = await clone({ directories: ['a'] });
  expect(['a', 'b'].map((name) => existsSync(join(directory, name)))).toEqual([true, false]);
});

test('includes submodules when asked', async () => {
  const outer = repository();
  outer.git('-c', 'protocol.file.allow=always', 'submodule', 'add', origin.path, 'inner');
  outer.commit('outer');
  const env = { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: 'protocol.file.allow', GIT_CONFIG_VALUE_0: 'always' };
  expect(versionIn(join(await clone({ repository: outer.path, include_submodules: true }, env), 'inner'))).toBe(
    'newest',
  );
});

test("updates its own clone, and never someone else's folder", async () => {
  const options = { repository: origin.path, destination: folderWith() };
  await cloneRepository({ ...options, branch: 'v1' });
  expect((await cloneRepository({ ...options, branch: 'main' })).commit).toBe(newest);
  await expect(cloneRepository({ ...options, destination: origin.path })).rejects.toThrow(/holds other files/);
});

test('tells the commit of a branch or tag without cloning', async () => {
  const commits = [undefined, 'main', 'v1'].map((branch) => remoteCommit({ repository: origin.path, branch }));
  expect(await Promise.all(commits)).toEqual([newest, newest, first]);
  await expect(remoteCommit({ repository: origin.path, branch: 'x' })).rejects.toThrow(/no branch or tag "x"/);
});

test.for<JsonObject>([
  { repository: '--upload-pack=true' },
  { repository: 'ext::true' },
  { branch: '--upload-pack=true' },
  { branch: 'main:refs/heads/other' },
  { commit_sha: '--all' },
  { directories: ['--stdin'] },
  { clone_directory_name: '../out' },
])('refuses %j before git runs', async (inputs) => {
  await expect(clone(inputs, { PATH: '' })).rejects.toThrow(
    /is no address|must not start with|cannot be the name|no commit hash|must stay inside/,
  );
});

test('sends credentials to the server, and leaves them nowhere', async () => {
  origin.git('update-server-info');
  const server = createServer(async (request, response) => {
    const login = atob(request.headers.authorization?.replace('Basic ', '') ?? '');
    if (!['x-access-token:t0ken', 'me:t0ken'].includes(login)) return void response.writeHead(403).end();
    const file = await readFile(join(origin.path, '.git', request.url!.replace(/^\/r\.git|\?.*/g, ''))).catch(
      () => undefined,
    );
    response.writeHead(file ? 200 : 404).end(file);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}/r.git`;
  const env = { no_proxy: '127.0.0.1' };
  const repository = `http://${address}`;

  const ways: JsonObject[] = [
    { access_token: 't0ken' },
    { credentials: 't0ken' },
    { credentials: { username: 'me', password: 't0ken' } },
    { repository: `http://me:t0ken@${address}` },
  ];
  for (const inputs of ways) {
    const directory = await clone({ repository, ...inputs }, env);
    expect(versionIn(directory)).toBe('newest');
    expect(readFileSync(join(directory, '.git', 'config'), 'utf8')).not.toMatch(/t0ken|Authorization/);
  }
  const refused = await clone({ repository: `http://me:wr0ng@${address}` }, env).catch(String);
  expect(refused).toMatch(/403[^]*credentials/);
  expect(refused).not.toContain('wr0ng');
});
