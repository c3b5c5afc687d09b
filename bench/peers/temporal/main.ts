import { answer, inARow, range, sum } from '../../harness/answer.js';
import { startBare } from './worker.js';

const { execute, runUntil } = await startBare();
const works = ['row', 'localRow', 'subflows', 'map'].map((name) => [name, (size: number) => execute(name, size)]);

await runUntil(() =>
  answer({
    ...Object.fromEntries(works),
    emptyFlows: (size) => inARow(size, (n) => execute('empty', n)),
    flowsAtOnce: async (size) => sum(await Promise.all(range(size).map((n) => execute('oneTask', n)))),
  }),
);
