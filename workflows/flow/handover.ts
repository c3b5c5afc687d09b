/* Continue-as-new for a flow run: when its history calls for it, and what the next execution is given. */
import { makeContinueAsNewFunc, workflowInfo } from '@temporalio/workflow';
import { RunTooLargeError } from '../../src/core/scope.js';
import type { Json } from '../../src/util/json.js';
import type { Launch } from '../../src/core/runs/launch.js';
import type { Prepared } from '../../src/core/runs/protocol.js';
import type { RunRecord } from '../../src/core/runs/run-record.js';
import { issueCommand } from '../engine/commands.js';
import type { Engine, SavedParts } from '../engine/engine.js';
import { isReusable } from '../engine/flow-scope.js';
import type { JournalState } from '../engine/journal.js';
import type { FlowRunState } from './flow-run.js';
import type { SavedPauses } from './pauses.js';

const MEGABYTE = 1024 * 1024;
const MAX_CARRIED_LENGTH = 256 * MEGABYTE;

/** When to roll over. `soon`: at the next moment with no task running. `now`: hold new tasks back until there is one. */
export class HistorySize {
  /** The length at which the flow had caught up with its journal, so that each execution gets some work done. */
  private start: number | undefined;

  pressure(rolloverEvents: number): 'soon' | 'now' | undefined {
    const { historyLength, historySize } = workflowInfo();
    this.start ??= historyLength;
    const events = historyLength - this.start;
    if (events === 0) return undefined;
    if (events > Math.min(3 * rolloverEvents, 30_000) || historySize > 16 * MEGABYTE) return 'now';
    return events > rolloverEvents || historySize > 8 * MEGABYTE ? 'soon' : undefined;
  }
}

/** What one execution of a run hands to the next, in `Launch.carried`. */
export interface Carried {
  version: 1;
  record: RunRecord;
  journal: Partial<JournalState>;
  /** Left out when the next execution is to ask the newest code again. */
  prepared?: Prepared;
  /** Set when the next execution goes on with the same attempt. */
  attempt?: SavedParts & { seed: string; deadline?: number | undefined; pauses: SavedPauses };
}

function checkCarriedSize(carried: Carried): Carried {
  let length = Infinity;
  try {
    ({ length } = JSON.stringify(carried));
  } catch {
    // Too long for a string.
  }
  if (length <= MAX_CARRIED_LENGTH) return carried;
  throw new RunTooLargeError(
    'The results that this flow run must keep in order to go on exceed the limit of 256 MB. ' +
      'Let tasks return paths or keys in place of large values, or split the work among subflows.',
  );
}

/** For an execution that goes on with the same attempt. Throws if that is too much to carry. */
export function saveAttempt(
  engine: Pick<Engine, 'prepared' | 'journal' | 'saveParts'>,
  run: FlowRunState,
  attempt: NonNullable<Carried['attempt']>,
): Carried {
  const { prepared, journal } = engine;
  const saved = {
    record: run.save(),
    prepared,
    journal: journal.save(),
    attempt: { ...attempt, ...engine.saveParts() },
  };
  return checkCarriedSize({ version: 1, ...saved });
}

export function saveForRetry({ journal }: Pick<Engine, 'journal'>, run: FlowRunState, prepared?: Prepared): Carried {
  const carried: Carried = { version: 1, record: run.save(), prepared, journal: journal.saveForRetry(isReusable) };
  try {
    return checkCarriedSize(carried);
  } catch {
    // Too much to keep, so the next attempt does it all again.
    return { ...carried, journal: {} };
  }
}

export function continueWith(parameters: Json, launch: Launch): Promise<never> {
  // By default, the SDK passes on the memo that this execution began with.
  const continueAsNew = makeContinueAsNewFunc({ memo: workflowInfo().memo });
  return issueCommand(() => continueAsNew(parameters, { ...launch, ready: undefined }));
}
