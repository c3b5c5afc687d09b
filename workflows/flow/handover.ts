/* Continue-as-new for a flow run: when its history calls for it, and what the next execution is given. */
import { makeContinueAsNewFunc, workflowInfo } from '@temporalio/workflow';
import { RunTooLargeError } from '../../src/core/scope.js';
import type { Json } from '../../src/util/json.js';
import {
  joinJournal,
  type JournalPart,
  type JournalState,
  jsonLength,
  MAX_JOURNAL_LENGTH,
  MEGABYTE,
  SAME_PART,
  type SealedParts,
  splitJournal,
} from '../../src/core/runs/journal-parts.js';
import type { Launch } from '../../src/core/runs/launch.js';
import type { Prepared } from '../../src/core/runs/protocol.js';
import type { RunRecord } from '../../src/core/runs/run-record.js';
import { poolTaskQueue } from '../../src/features/work-pools/work-pool.js';
import { issueCommand } from '../engine/commands.js';
import type { Engine, SavedParts } from '../engine/engine.js';
import { isReusable } from '../engine/flow-scope.js';
import { afterTransactions } from '../engine/transaction-ends.js';
import type { FlowRunState } from './flow-run.js';
import type { SavedPauses } from './pauses.js';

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
  /** Without its sealed parts, which are the workflow's further arguments. */
  journal: Partial<JournalState>;
  sealed?: SealedParts;
  /** Left out when the next execution is to ask the newest code again. */
  prepared?: Prepared;
  /** Set when the next execution goes on with the same attempt. */
  attempt?: SavedParts & { seed: string; deadline?: number | undefined; pauses: SavedPauses };
  /** Set when the next execution begins a new pass. */
  restart?: SavedParts;
}

/** What a continue-as-new passes on. */
export interface Handover {
  carried: Carried;
  /** The part of the journal that this execution has sealed. */
  part?: JournalPart | undefined;
  /** Default: the same queue. */
  taskQueue?: string | undefined;
}

/** The whole journal that an execution starts with. */
export function journalOf(carried: Carried | undefined, parts: JournalPart[]): JournalState | undefined {
  if (parts.length === (carried?.sealed?.count ?? 0) && parts.every((part) => part?.version === 1)) {
    return carried && joinJournal(parts, carried.journal);
  }
  // This fails the workflow task and not the run. To go on would be to run its tasks again.
  throw new Error("The arguments of this flow run's workflow do not hold the parts of its journal.");
}

/** For an execution that goes on with the same attempt. Throws if that is too much to carry. */
export function saveAttempt(
  engine: Pick<Engine, 'prepared' | 'journal' | 'saveParts'>,
  run: FlowRunState,
  attempt: NonNullable<Carried['attempt']>,
  sealedBefore: SealedParts | undefined,
): Handover {
  const { prepared } = engine;
  const journal = engine.journal.save();
  const { sealed, part, tail, length } = splitJournal(journal, sealedBefore);
  if (length + jsonLength(journal.progress) > MAX_JOURNAL_LENGTH) {
    throw new RunTooLargeError(
      'The results that this flow run must keep in order to go on exceed the limit of 256 MB. ' +
        'Let tasks return paths or keys in place of large values, split the work among subflows, or begin afresh ' +
        'with restartFlowRun().',
    );
  }
  const saved = { version: 1, record: run.save(), prepared, attempt: { ...attempt, ...engine.saveParts() } } as const;
  // The next execution may go to a worker of 0.1.0, which knows no parts.
  if (!prepared.hasRichValues) return { carried: { ...saved, journal } };
  return { carried: { ...saved, journal: tail, sealed }, part };
}

export function saveForRetry({ journal }: Pick<Engine, 'journal'>, run: FlowRunState, prepared?: Prepared): Carried {
  const reusable = afterTransactions(journal, journal.saveForRetry(isReusable));
  // With too much to keep, the next attempt does it all again.
  const kept = jsonLength(reusable) <= MAX_JOURNAL_LENGTH ? reusable : {};
  return { version: 1, record: run.save(), prepared, journal: kept };
}

/** The launch and the handover for the next pass. With no `code` and no `prepared`, it gets the newest of both. */
export function saveForRestart(
  engine: Pick<Engine, 'flowRun' | 'pass' | 'saveParts'>,
  run: FlowRunState,
  launch: Launch,
): [Launch, Handover] {
  const { name, scheduledTime } = engine.flowRun;
  const carried: Carried = { version: 1, record: run.save(), journal: {}, restart: engine.saveParts('saveForRestart') };
  // A pool's run goes back to its pool, which fetches that code.
  const taskQueue = launch.job && poolTaskQueue(launch.job.pool);
  const next = { ...launch, name, scheduledTime, pass: engine.pass, code: undefined, leftAt: undefined };
  return [
    { ...next, rerun: undefined, refreshesCache: undefined },
    { carried, taskQueue },
  ];
}

export function continueWith(parameters: Json, launch: Launch, { carried, part, taskQueue }: Handover): Promise<never> {
  const parts = Array<JournalPart | string>(carried.sealed?.count ?? 0).fill(SAME_PART);
  if (part) parts[parts.length - 1] = part;
  // By default, the SDK passes on the memo that this execution began with.
  const continueAsNew = makeContinueAsNewFunc({ memo: workflowInfo().memo, taskQueue });
  return issueCommand(() => continueAsNew(parameters, { ...launch, ready: undefined, carried }, ...parts));
}
