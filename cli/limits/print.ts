import type { DeclaredLimitInfo, LimitInfo, SlotUser } from '../../src/features/limits/types.js';
import { printLine, printTable } from '../output.js';

const WAITERS_SHOWN = 20;
const KEYS_SHOWN = 20;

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

export function printDeclaredLimits(limits: DeclaredLimitInfo[]): void {
  printTable(
    ['NAME', 'OF', 'LIMIT', 'TOTAL', 'KEYS', 'IN USE', 'WAITING'],
    limits.map(({ name, owner, limit, perSeconds, total, keyCount, activeSlots, waiterCount }) => [
      name,
      owner,
      perSeconds ? `${limit} in ${perSeconds} s` : `${limit} at once`,
      total,
      keyCount,
      activeSlots,
      waiterCount,
    ]),
  );
}

export function printDeclaredLimit(limit: DeclaredLimitInfo, index: number): void {
  if (index > 0) printLine('');
  printDeclaredLimits([limit]);
  const keys = limit.keys.slice(0, KEYS_SHOWN);
  if (keys.length === 0) return;
  printLine('');
  printTable(
    ['KEY', 'IN USE', 'WAITING'],
    keys.map(({ key, activeSlots, waiterCount }) => [key, activeSlots, waiterCount]),
  );
  if (limit.keys.length > KEYS_SHOWN) printLine(`and ${limit.keyCount - keys.length} more (--key shows one)`);
  for (const [heading, field] of [['HOLDER', 'holders'] as const, ['WAITER', 'waiters'] as const]) {
    const rows = keys.flatMap((each) =>
      each[field].slice(0, WAITERS_SHOWN).map(({ name, since, flowRunId }) => [name, each.key, since, flowRunId]),
    );
    if (rows.length === 0) continue;
    printLine('');
    printTable([heading, 'KEY', 'SINCE', 'FLOW RUN'], rows);
  }
}

function printUsers(heading: string, users: SlotUser[]): void {
  if (users.length === 0) return;
  printLine('');
  printTable(
    [heading, 'SLOTS', 'SINCE', 'FLOW RUN'],
    users.map(({ name, occupy, since, flowRunId }) => [name, occupy, since, flowRunId]),
  );
}
