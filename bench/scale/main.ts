import { answer, type Work } from '../harness/answer.js';
import * as flows from './flows.js';

const { waiting: _, ...sized } = flows;
const works = Object.entries(sized).map(([name, flow]): [string, Work] => [name, (size) => flow({ size })]);

await answer(Object.fromEntries(works));
