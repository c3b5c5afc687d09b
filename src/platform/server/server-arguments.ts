import { SEARCH_ATTRIBUTES } from '../../core/runs/search-attributes.js';
import type { Ports } from './ports.js';
import { LOOPBACK, serverFiles } from './protocol.js';

const PRAGMAS = ['journal_mode=WAL', 'synchronous=FULL'];

/** How long the server may take to learn of a new search attribute. */
export const NAMESPACE_REFRESH_MS = 250;

/** The stock development server throttles itself to 50 ms a step and a second a timer. */
const TUNING = {
  'history.transferProcessorMaxPollRPS': 2000,
  'history.timerProcessorMaxPollRPS': 50,
  'history.timerProcessorMaxTimeShift': '10ms',
  'history.workflowIdReuseMinimalInterval': '0s',
  'system.enableActivityEagerExecution': true,
  'matching.numTaskqueueWritePartitions': 1,
  'matching.numTaskqueueReadPartitions': 1,
  // A queue turns fair with its first fairness key, and its backlog is served first. `matching.enableFairness` would
  // switch every queue at once, and on an older CLI from the PATH that can strand their backlogs.
  'matching.autoEnableV2': true,
  // Otherwise each start, upsert and close of a run reads the list of search attributes from the database many times.
  'system.forceSearchAttributesCacheRefreshOnRead': false,
  'system.namespaceCacheRefreshInterval': `${NAMESPACE_REFRESH_MS}ms`,
};

export const ATTRIBUTE_TYPES = { KEYWORD: 'Keyword', KEYWORD_LIST: 'KeywordList' };

/** Older releases of the CLI, which a user may have on the PATH, lack this flag. */
export const NO_NEWS_FLAG = '--ui-disable-news-fetch';

export function serverArguments(home: string, { port, uiPort }: Ports): string[] {
  return [
    ['server', 'start-dev', '--db-filename', serverFiles(home).database],
    ['--ip', LOOPBACK, '--port', String(port), '--ui-port', String(uiPort)],
    ...PRAGMAS.map((pragma) => ['--sqlite-pragma', pragma]),
    ...Object.entries(TUNING).map(([key, value]) => ['--dynamic-config-value', `${key}=${JSON.stringify(value)}`]),
    ...Object.entries(SEARCH_ATTRIBUTES).map(([key, type]) => [
      '--search-attribute',
      `${key}=${ATTRIBUTE_TYPES[type]}`,
    ]),
  ].flat();
}
