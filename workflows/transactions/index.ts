/* An optional module: only a run that calls `transaction` or `shield`, or is called in a transaction, loads it. */
import { CancellationScope } from '@temporalio/workflow';
import type { TransactionOptions } from '../../src/features/transactions/api.js';
import { UsageError } from '../../src/util/errors.js';
import { nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { current, currentParts } from '../current.js';
import { abortable, warnIfSkipped } from '../flow/skipped-calls.js';
import { Transactions } from './transactions.js';

export function currentTransactions(): Transactions {
  if (current.transactions) return current.transactions;
  const parts = currentParts();
  current.transactions = new Transactions(parts);
  parts.engine.add(current.transactions);
  return current.transactions;
}

export function transaction<T>(fn: () => T, options: TransactionOptions): Promise<Awaited<T>> {
  try {
    checkOptions(options, { key: nonEmptyText }, 'transaction()');
    if (!current.execution) {
      throw new UsageError('Only a flow can open a transaction. In a workflow of your own, call a flow that opens it.');
    }
    if (warnIfSkipped(() => 'transaction()')) return abortable(new Promise(() => undefined));
    return currentTransactions().transaction(fn, options.key) as Promise<Awaited<T>>;
  } catch (error) {
    return Promise.reject(error);
  }
}

export function shield<T>(fn: () => T): Promise<Awaited<T>> {
  // A plain workflow's calls follow Temporal's cancellation scopes.
  return current.execution
    ? currentTransactions().shield(fn)
    : CancellationScope.nonCancellable(async (): Promise<Awaited<T>> => await fn());
}
