import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually, tempDir, testBackend } from '../../support/index.js';

export const reaches = (run: { fetchState(): Promise<{ name: string }> }, name: string): Promise<unknown> =>
  eventually(async () => {
    expect((await run.fetchState()).name).toBe(name);
    return true;
  });

/** The ids of a deployment's runs. Temporal's listing lags a little. */
export async function runIdsOf(deployment: string): Promise<string[]> {
  const ids = new Set<string>();
  const query = `TenutoDeployment = '${deployment}'`;
  for await (const run of (await testBackend()).temporal.workflow.list({ query })) ids.add(run.workflowId);
  return [...ids];
}

export function gitRepository(files: Record<string, string>): {
  url: string;
  commit(files: Record<string, string>): string;
} {
  const folder = tempDir();
  const git = (...args: string[]): string =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      cwd: folder,
      encoding: 'utf8',
    }).trim();
  function commit(changes: Record<string, string>): string {
    for (const [name, text] of Object.entries(changes)) writeFileSync(join(folder, name), text);
    git('add', '-A');
    git('commit', '-qm', 'Change');
    return git('rev-parse', '--short=8', 'HEAD');
  }
  git('init', '-q', '-b', 'live');
  commit(files);
  return { url: `file://${folder}`, commit };
}
