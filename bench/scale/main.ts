import { answer, inARow, type Work } from '../harness/answer.js';
import * as flows from './flows.js';

const { waiting: _, row, ...sized } = flows;
const works = Object.entries(sized).map(([name, flow]): [string, Work] => [name, (size) => flow({ size })]);

await answer({
  ...Object.fromEntries(works),
  // A run each, since one run may make only 250,000 calls.
  fiveMaps: (size) => inARow(5, () => flows.map({ size })),
  async row(size) {
    // Without this, the first thousand would pay for the process's warm-up, and the ratio would flatter.
    await row({ size: 200 });
    const began = performance.now();
    const { result, thousands } = await row({ size });
    const [first, last] = [thousands[0]!, thousands.at(-1)!];
    const seconds = thousands.map((ms) => (ms / 1000).toFixed(1)).join(' ');
    const note = `The last thousand took ${(last / first).toFixed(2)} times the first. Seconds for each: ${seconds}`;
    return { result, ms: performance.now() - began, note };
  },
});
