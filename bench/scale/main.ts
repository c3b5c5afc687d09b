import { setTimeout as delay } from 'node:timers/promises';
import { resumeFlowRun } from 'tenuto';
import { answer, range, sum, type Work } from '../harness/answer.js';
import * as flows from './flows.js';

const { waiting, ...sized } = flows;

async function waitingRuns(size: number): Promise<number> {
  const runs = [];
  for (const n of range(size)) runs.push(await waiting.start({ n }));
  for (const run of runs) while (!(await run.fetchState()).isPaused()) await delay(100);
  const results = [];
  for (const run of runs) results.push(await resumeFlowRun(run.id).then(() => run.result()));
  return sum(results);
}

const works = Object.entries(sized).map(([name, flow]): [string, Work] => [name, (size) => flow({ size })]);
await answer({ ...Object.fromEntries(works), waitingRuns });
