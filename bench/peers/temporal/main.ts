import { answer, inARow, range, setUpOnce, sum } from '../../harness/answer.js';
import { eventToRun } from '../../harness/arrivals.js';
import { startBare } from './worker.js';

const { start, execute, runUntil } = await startBare();
const works = ['row', 'localRow', 'subflows', 'map', 'limited'].map((name) => [
  name,
  (size: number) => execute(name, size),
]);

await runUntil(() =>
  answer({
    ...Object.fromEntries(works),
    emptyFlows: (size) => inARow(size, (n) => execute('empty', n)),
    flowsAtOnce: async (size) => sum(await Promise.all(range(size).map((n) => execute('oneTask', n)))),
    event: setUpOnce(async () => {
      const listener = await start('listener');
      return eventToRun((n) => listener.signal('event', n));
    }),
  }),
);
