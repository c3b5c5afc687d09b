import { answer, inARow, range, setUpOnce, sum, type Work } from '../../harness/answer.js';
import * as flows from './flows.js';

const { empty, oneTask, ...sized } = flows;
const works = Object.entries(sized).map(([name, flow]): [string, Work] => [name, (size) => flow({ size })]);

await answer({
  ...Object.fromEntries(works),
  emptyFlows: (size) => inARow(size, (n) => empty({ n })),
  flowsAtOnce: async (size) => sum(await Promise.all(range(size).map((n) => oneTask({ n })))),
  limited: setUpOnce(async () => (await import('./coordinated.js')).limited()),
  event: setUpOnce(async () => (await import('./coordinated.js')).event()),
});
