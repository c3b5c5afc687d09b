import { expect, test } from 'vitest';
import { fingerprintOf, type Invocation } from '../../../worker/script/fingerprint.js';
import { firstQueueOf, numberedQueue, scriptOfQueue, scriptQueue } from '../../../worker/script/script-queue.js';

const KEY = Buffer.from('one key');
const first: Invocation = { args: ['--day', '1'], cwd: '/app', env: { STAGE: 'test', PORT: '80', SHLVL: '1' } };
const matches = (change: Partial<Invocation>, key = KEY) =>
  fingerprintOf({ ...first, ...change }, key) === fingerprintOf(first, KEY);

test('a fingerprint ignores the order of variables, and those of shells, terminals and npm', () => {
  const incidental = { SHLVL: '3', _: '/bin/npx', TMUX_PANE: '%4', SSH_TTY: '/dev/pts/1', npm_command: 'exec' };
  expect(matches({ env: { ...incidental, npm_config_user_agent: 'npm/11', PORT: '80', STAGE: 'test' } })).toBe(true);
});

test.for<Partial<Invocation>>([
  { args: ['--day', '2'] },
  { args: ['--day 1'] },
  { cwd: '/other' },
  { env: { ...first.env, STAGE: 'production' } },
  ...['NODE_ENV', 'SSH_HOST', 'TERMS_URL', 'DATA_PATH', 'npm_config_target'].map((name) => ({
    env: { ...first.env, [name]: 'x' },
  })),
])('a fingerprint differs with %j', (change) => {
  expect(matches(change)).toBe(false);
});

test('a fingerprint cannot be computed without the key', () => {
  expect(matches({}, Buffer.from('another key'))).toBe(false);
});

test.for(['job.ts', 'job-2', 'job-0123456789ab-3'])('each queue of %s leads back to it', (name) => {
  const firstQueue = scriptQueue(`/app/${name}`);
  for (const queue of [1, 2, 31].map((number) => numberedQueue(firstQueue, number))) {
    expect([scriptOfQueue(queue), firstQueueOf(queue)]).toEqual([name, firstQueue]);
  }
});
