import type { LimitInfo, SlotUser } from '../../src/features/limits/types.js';
import { printLine, printTable } from '../output.js';

const WAITERS_SHOWN = 20;

export function printLimits(limits: LimitInfo[], heading: string, { global }: { global: boolean }): void {
  printTable(
    [heading, 'LIMIT', 'IN USE', 'WAITING', ...(global ? ['DECAY/S', 'ACTIVE'] : [])],
    limits.map(({ name, limit, activeSlots, waiterCount, slotDecayPerSecond, active }) => [
      name,
      limit,
      activeSlots,
      waiterCount,
      ...(global ? [slotDecayPerSecond, active ? 'yes' : 'no'] : []),
    ]),
  );
}

export function printLimit(limit: LimitInfo, heading: string): void {
  printLimits([limit], heading, { global: limit.kind === 'global' });
  printUsers('HOLDER', limit.holders);
  printUsers('WAITER', limit.waiters.slice(0, WAITERS_SHOWN));
  if (limit.waiterCount > WAITERS_SHOWN) printLine(`and ${limit.waiterCount - WAITERS_SHOWN} more (--json lists all)`);
}

function printUsers(heading: string, users: SlotUser[]): void {
  if (users.length === 0) return;
  printLine('');
  printTable(
    [heading, 'SLOTS', 'SINCE', 'FLOW RUN'],
    users.map(({ name, occupy, since, flowRunId }) => [name, occupy, since, flowRunId]),
  );
}
