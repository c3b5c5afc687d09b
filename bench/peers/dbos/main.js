import { setTimeout as delay } from 'node:timers/promises';
import { answer, inARow, range, sum } from '../../harness/answer.js';
import { addOne, DBOS, workflow } from './sdk.js';

const addOneLater = DBOS.registerStep((n) => delay(100, n + 1), { name: 'addOneLater' });
const passOn = DBOS.registerStep(async (n) => n, { name: 'passOn' });
const atOnce = async (size, step) => sum(await Promise.all(range(size).map((n) => step(n))));

const empty = workflow('empty', async (n) => n + 1);
const oneTask = workflow('oneTask', (n) => addOne(n));
const row = workflow('row', (size) => inARow(size, addOne));
// DBOS has one way to run steps at once.
const map = workflow('map', (size) => atOnce(size, addOne));
const works = {
  row,
  localRow: row,
  subflows: workflow('subflows', (size) => inARow(size, empty)),
  map,
  promiseAll: map,
  submits: map,
  pipeline: workflow('pipeline', (size) => atOnce(size, async (n) => passOn(await addOne(n)))),
  waitingMap: workflow('waitingMap', (size) => atOnce(size, addOneLater)),
  emptyFlows: (size) => inARow(size, empty),
  flowsAtOnce: (size) => atOnce(size, oneTask),
};

await DBOS.launch();
await answer(works);
await DBOS.shutdown();
