import { workflowInfo } from '@temporalio/workflow';
import type { Launch } from '../../src/core/runs/launch.js';
import type { State } from '../../src/core/states/state.js';
import type { JoiningOptions } from '../../src/features/transactions/run-protocol.js';
import { loadOptional } from '../optional-modules.js';

export const loadTransactions = () => loadOptional<typeof import('../transactions/index.js')>('transactions');

/** Runs a flow's body, in the transaction that it was called in if there is one. A retry by hand has no caller. */
export function inCallersTransaction({ options }: Launch, runBody: () => Promise<State>): Promise<State> {
  const callers = (options as JoiningOptions | undefined)?.inTransaction;
  if (!Array.isArray(callers) || !workflowInfo().parent) return runBody();
  return loadTransactions().currentTransactions().join(callers, runBody);
}
