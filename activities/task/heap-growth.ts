/*
 * On a machine with much memory, V8 lets each heap grow to four times what is alive before it collects. With a huge map
 * that is most of a worker's memory. The setting holds for the whole process, so it is made only when one comes.
 */
import { setFlagsFromString } from 'node:v8';

const HUGE_MAP = 50_000;
const GROWTH_PERCENT = 30;

let isDecided = false;

export function limitHeapGrowthFor(mapSize: number): void {
  if (isDecided || mapSize < HUGE_MAP) return;
  isDecided = true;
  const isUsersChoice = process.execArgv.some((flag) => /^--heap.growing.percent/.test(flag));
  if (!isUsersChoice) setFlagsFromString(`--heap-growing-percent=${GROWTH_PERCENT}`);
}
