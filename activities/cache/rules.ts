import { type CacheEntry, readCacheEntry, writeCacheEntry } from '../../src/features/cache/node/cache-store.js';
import { messageOf } from '../../src/util/errors.js';
import { defineRule, type Transition } from '../../src/core/rules/rule.js';
import type { LogSource } from '../../src/core/runs/sinks.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { choiceSetting } from '../../src/platform/settings.js';
import { State } from '../../src/core/states/state.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { grantsToCache, renewReferences } from '../blocks/cached-references.js';
import { blockGrantsOf } from '../blocks/run-grants.js';
import { logSourceOf, type Services } from '../context.js';
import { type ActiveTask, taskRunState } from '../task/active-task.js';
import { stagings } from '../transactions/staging.js';
import { cacheKeysOf, isCached } from './key.js';

const cacheKeys = taskRunState<string | undefined>('cacheKey');

const refreshesAll = (): boolean =>
  /1|true/.test(choiceSetting('TENUTO_REFRESH_CACHE', ['true', 'false', '1', '0']) ?? '');

const isInRerun = ({ setup: { parent } }: ActiveTask): boolean =>
  parent.run ? isInRerun(parent.run) : parent.refreshesCache === true;

function warn(source: LogSource, what: string, error: unknown): void {
  logWarning(`The cache could not be ${what}: ${messageOf(error)}`, source);
}

export const storeCacheEntry = (services: Services, entry: CacheEntry, source: LogSource): Promise<void> =>
  writeCacheEntry(services.blobs(), entry).catch((error: unknown) => warn(source, 'written', error));

async function retrieve({ run, reject }: Transition<ActiveTask>): Promise<void> {
  // A test's mock must run, and its result must not be cached for the real task.
  if (run.setup.definition.replacement) return;
  const { refreshCache = refreshesAll() || isInRerun(run), cacheExpirationSeconds = Infinity } = run.setup.options;
  // Before the body runs, since it may change its arguments.
  const [key, earlierKey] = await cacheKeysOf(run);
  cacheKeys.set(run, key);
  if (key === undefined || refreshCache) return;
  try {
    const read = (stored: string) => readCacheEntry(run.context.services!.blobs(), run.taskName, stored);
    const entry = (await read(key)) ?? (earlierKey === undefined ? undefined : await read(earlierKey));
    if (!entry || entry.created + cacheExpirationSeconds * 1000 <= Date.now()) return;
    const data = renewReferences(
      entry.data === undefined ? encodeValue(undefined) : entry.data,
      entry.blockGrants,
      blockGrantsOf(run.context),
    );
    if (data === undefined) return;
    reject(new State('COMPLETED', { name: 'Cached', data: decodeValue(data) }), 'The result is in the cache.');
  } catch (error) {
    warn(logSourceOf(run.context), 'read, so the task runs', error);
  }
}

async function insert({ run, validatedState }: Transition<ActiveTask>): Promise<void> {
  const { cacheExpirationSeconds: seconds } = run.setup.options;
  const created = Date.now();
  try {
    // A caller in this process gets the result itself, so for it a stand-in from the cache would not do.
    const travel = run.setup.encodesResult ? { isResult: true, task: run.taskName } : {};
    const data = encodeValue(validatedState!.data, { owner: 'The result', root: 'result', ...travel });
    const entry: CacheEntry = {
      version: 1,
      task: run.taskName,
      key: cacheKeys.get(run)!,
      created,
      expires: seconds === undefined ? undefined : created + seconds * 1000,
      data,
      blockGrants: grantsToCache(data, blockGrantsOf(run.context)),
    };
    const staging = stagings.get(run);
    if (staging) staging.deferred.cache = entry;
    else await writeCacheEntry(run.context.services!.blobs(), entry);
  } catch (error) {
    warn(logSourceOf(run.context), 'written', error);
  }
}

export const cacheRetrieval = defineRule<ActiveTask>({
  name: 'CacheRetrieval',
  to: ['RUNNING'],
  before: (transition) => isCached(transition.run.setup.options) && retrieve(transition),
});

export const cacheInsertion = defineRule<ActiveTask>({
  name: 'CacheInsertion',
  from: ['RUNNING'],
  to: ['COMPLETED'],
  after: (transition) => cacheKeys.get(transition.run) !== undefined && insert(transition),
});
