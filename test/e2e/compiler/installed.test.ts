import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { IS_LONG_RUN, ROOT, startProcess, tempDir } from '../../support/index.js';

const INSTALL_MS = 600_000;
// What `npm test` sets for its scripts would point the inner npm at this checkout.
const env = { npm_config_local_prefix: undefined, npm_config_prefer_offline: 'true', npm_config_audit: 'false' };

async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await startProcess(program, args, { cwd, env }).exited;
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

const repository = tempDir();

/** A repository of the working tree as it is now, with nothing built. */
beforeAll(async () => {
  const files = (await run(ROOT, 'git', 'ls-files', '-coz', '--exclude-standard')).split('\0');
  for (const file of files.filter((each) => each && !each.startsWith('test/') && existsSync(join(ROOT, each)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'].flatMap((each) => [
    '-c',
    each,
  ]);
  await run(repository, 'git', 'init', '-q');
  await run(repository, 'git', 'add', '.');
  await run(repository, 'git', ...settings, 'commit', '-qm', 'Snapshot');
});

async function packed(): Promise<string> {
  const folder = tempDir();
  symlinkSync(join(ROOT, 'node_modules'), join(repository, 'node_modules'));
  await run(repository, 'npm', 'pack', '--pack-destination', folder);
  return join(folder, readdirSync(folder)[0]!);
}

const project = tempDir();

beforeAll(() => {
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  cpSync(join(ROOT, 'test/fixtures/compiler/golden/one-file/flows.ts'), join(project, 'words.ts'));
  mkdirSync(join(project, 'docs'));
  writeFileSync(join(project, 'docs', 'a.txt'), 'one two three');
  writeFileSync(join(project, 'docs', 'b.txt'), 'four five');
});

const sources: [string, () => Promise<string>][] = [['npm pack', packed]];
// This one installs every development dependency once more.
if (IS_LONG_RUN) sources.push(['a git URL', async () => `git+${pathToFileURL(repository).href}`]);

// One project serves both, so that the dependencies are installed once.
test.each(sources)(
  'the package, installed outside the checkout from %s, runs a flow',
  async (_, source) => {
    for (const old of ['tenuto', '.bin/tenuto'])
      rmSync(join(project, 'node_modules', old), { recursive: true, force: true });
    await run(project, 'npm', 'install', await source(), 'zod');

    const bin = (name: string) => join(project, 'node_modules', '.bin', name);
    expect(await run(project, bin('tenuto'), 'run', 'words.ts:countWords', '-p', 'dir=docs')).toBe('5\n');
    expect(await run(project, bin('tsx'), 'words.ts')).toBe('5\n');
    expect(existsSync(join(project, 'node_modules/tenuto/dist/index.d.ts'))).toBe(true);
  },
  INSTALL_MS,
);
