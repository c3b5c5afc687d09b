import { existsSync, readFileSync } from 'node:fs';

const COUNTERS = '/proc/stat';

function ticks(): { used: number; stolen: number } {
  const line = existsSync(COUNTERS) ? readFileSync(COUNTERS, 'utf8').split('\n', 1)[0]! : '';
  const [user = 0, nice = 0, system = 0, , , irq = 0, softIrq = 0, stolen = 0] = line.split(/ +/).slice(1).map(Number);
  return { used: user + nice + system + irq + softIrq, stolen };
}

/** Gives a function that tells what share of the CPU time wanted since now a virtual machine's host has withheld. */
export function watchStolenTime(): () => number {
  const before = ticks();
  return () => {
    const now = ticks();
    const stolen = now.stolen - before.stolen;
    return stolen === 0 ? 0 : stolen / (stolen + now.used - before.used);
  };
}
