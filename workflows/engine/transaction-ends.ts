/* What a retry must know of the transactions that have ended. The journal keeps it, since a replay may not get that far. */
import type { RunReport } from '../../src/core/runs/protocol.js';
import type { Json } from '../../src/util/json.js';
import type { Journal, JournalState, Settlement } from './journal.js';

const PROGRESS_KEY = 'transactions';

/** By the key of each call. */
type TransactionEnds = Record<string, 'committed' | 'undone'>;

export function noteTransactionEnd(
  { progress }: Pick<Journal, 'progress'>,
  key: string,
  end: TransactionEnds[string],
): void {
  const ends = (progress.get(PROGRESS_KEY) ?? {}) as TransactionEnds;
  ends[key] = end;
  progress.set(PROGRESS_KEY, ends);
}

/** A call that was undone is made again. One that was committed is reused, with nothing left to commit or to undo. */
export function afterTransactions(
  { progress }: Pick<Journal, 'progress'>,
  saved: Partial<JournalState>,
): Partial<JournalState> {
  const ends = progress.get(PROGRESS_KEY) as TransactionEnds | undefined;
  if (!ends) return saved;
  const revise = ([key, report]: Settlement): Settlement[] => {
    if (ends[key] === 'undone') return [];
    return [[key, ends[key] ? ({ ...(report as RunReport), staged: undefined } as unknown as Json) : report]];
  };
  return { ...saved, reusable: saved.reusable?.flatMap(revise) };
}
