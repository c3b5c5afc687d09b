import { createHash } from 'node:crypto';

export const FAULT_KINDS = ['store', 'freeze', 'cut', 'kill', 'restart'] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

export interface Fault {
  kind: FaultKind;
  /** The wait since the fault before it began, so faults overlap. */
  afterMs: number;
  lastsMs: number;
  /** From 0 to 1: which of the workers that are free of faults it strikes. */
  victim: number;
  /** For a cut: connections go silent before they are dropped, so requests and answers vanish. */
  isSilent: boolean;
}

export interface Plan {
  workers: number;
  tickSeconds: number;
  faults: Fault[];
}

/** Restarts are the rarest, since nothing else can happen during one. */
const MIX: FaultKind[] = [...FAULT_KINDS, 'store', 'freeze', 'freeze', 'cut', 'cut', 'kill'];
const MEAN_GAP_MS = 2600;

function randomOf(seed: number): () => number {
  let count = 0;
  return () => createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/** The first five faults are one of each kind. With no more than those, all are brief. */
export function planOf(seed: number, count: number): Plan {
  const random = randomOf(seed);
  const between = (least: number, most: number): number => Math.round(least + random() * (most - least));
  const isShort = count <= FAULT_KINDS.length;
  const faults = Array.from({ length: count }, (_, index): Fault => {
    const kind = FAULT_KINDS[index] ?? MIX[Math.floor(random() * MIX.length)];
    // Past the heartbeat timeout and the lease.
    const isLong = !isShort && kind !== 'kill' && random() < (kind === 'restart' ? 0.1 : 0.25);
    return {
      kind,
      afterMs: isShort ? between(300, 700) : between(0, 2 * MEAN_GAP_MS),
      lastsMs: isLong ? between(9000, 13_000) : between(200, isShort ? 1000 : 3000),
      victim: random(),
      isSilent: random() < 0.5,
    };
  });
  return { workers: isShort ? 2 : 3, tickSeconds: isShort ? 2 : 5, faults };
}
