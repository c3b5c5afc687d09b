import { expect, test } from 'vitest';
import type { SystemPoller } from '../../../src/platform/connection/system-workers.js';
import {
  onDemandIdentity,
  parseIdentity,
  systemWorkerIdentity,
} from '../../../src/platform/connection/worker-identity.js';
import { type Candidate, mayServe } from '../../../worker/system/may-serve.js';

const TWIN: SystemPoller = {
  name: '1@prod',
  version: '0.9.0',
  storeId: 'aa',
  keyHints: [],
  status: 'silent',
  isOnDemand: false,
  isOwn: false,
  isOnThisHost: false,
};

const decide = async (workers: Partial<SystemPoller>[], choice: Candidate['choice'] = 'auto') => {
  const pollers = workers.map((worker) => ({ ...TWIN, ...worker }));
  return (await mayServe(pollers, { choice, version: '0.9.0', storeIds: async () => ['aa'] })).type;
};

test.each<[string, Partial<SystemPoller>[], string]>([
  ['no worker', [], 'allowed'],
  ['a live worker, however slow', [{ status: 'live' }], 'served'],
  ["only another's command", [{ status: 'live', isOnDemand: true, version: undefined }], 'allowed'],
  ['this process, after an upgrade', [{ status: 'live', isOwn: true }, { version: '0.8.0' }], 'allowed'],
  ['a silent worker like this process', [{}], 'allowed'],
  ['a silent worker of an earlier version', [{}, { version: '0.8.0' }], 'refused'],
  ['a silent worker of a later version', [{ version: '0.10.0' }], 'refused'],
  ['a silent worker of 0.1.0', [{ version: undefined, storeId: undefined }], 'refused'],
  ['a silent worker with another store', [{ storeId: 'bb' }], 'refused'],
  ['an earlier version that ended on this machine', [{ status: 'ended', version: undefined }], 'allowed'],
  ['a later version that ended on this machine', [{ status: 'ended', version: '0.10.0' }], 'refused'],
])('with %s', async (_, workers, decision) => {
  expect(await decide(workers)).toBe(decision);
});

test('the setting overrides that', async () => {
  expect(await decide([], 'never')).toBe('refused');
  expect(await decide([{ version: '0.8.0' }], 'always')).toBe('allowed');
});

test('an identity gives back what was put in it', () => {
  const traits = { version: '1.2.3-beta.1', storeId: 'ab12', keyHints: ['00ff', '1234'] };
  expect(parseIdentity(systemWorkerIdentity(traits))).toMatchObject({ ...traits, pid: process.pid, isOnDemand: false });
  expect(parseIdentity(onDemandIdentity())).toMatchObject({ pid: process.pid, isOnDemand: true, version: undefined });
  expect(parseIdentity('7@old')).toEqual({ pid: 7, host: 'old', isOnDemand: false, keyHints: [] });
});
