import { MAX_JOURNAL_LENGTH, MEGABYTE } from '../../src/core/runs/journal-parts.js';
import { MAX_RUNS } from '../../src/core/scope.js';
import type { Engine, EnginePart, SavedParts } from '../engine/engine.js';

/** Of either limit. */
const WARNING_SHARE = 0.4;
/** No limit, but a replay of this many takes seconds. */
const MANY_TURNS = 25_000;
/** A flow of a few large steps ends by itself. */
const MIN_ROUNDS = 10;

declare module '../engine/engine.js' {
  interface SavedParts {
    hasWarnedOfGrowth?: boolean | undefined;
  }
}

/** Names `restartFlowRun`, once in an attempt, to a flow that keeps making calls although its journal is large. */
export class GrowthWarning implements EnginePart {
  /** How often the flow has submitted more runs, in this execution. */
  private rounds = 0;
  private runs = 0;

  constructor(
    private readonly engine: Pick<Engine, 'journal' | 'scope'>,
    private readonly warn: (message: string) => void,
    /** Of the journal that this execution was given. */
    private readonly earlierLength = 0,
    private hasWarned?: boolean,
  ) {}

  onIdle(): void {
    const { journal, scope } = this.engine;
    if (this.hasWarned || !scope) return;
    const { total } = scope.counts;
    const goesOn = total > this.runs;
    if (goesOn) this.rounds++;
    this.runs = total;
    const length = this.earlierLength + journal.addedLength;
    const isLarge = Math.max(total / MAX_RUNS, length / MAX_JOURNAL_LENGTH) >= WARNING_SHARE;
    if (journal.turnCount < MANY_TURNS && !(isLarge && goesOn && this.rounds >= MIN_ROUNDS)) return;
    this.hasWarned = true;
    this.warn(
      `This run's journal holds ${journal.turnCount} steps, ${total} task and subflow runs, and about ` +
        `${Math.ceil(length / MEGABYTE)} MB. Each rollover replays it, and the run fails past ${MAX_RUNS} runs or ` +
        `${MAX_JOURNAL_LENGTH / MEGABYTE} MB. If the flow is meant to go on, call restartFlowRun() now and then.`,
    );
  }

  save(): SavedParts {
    return { hasWarnedOfGrowth: this.hasWarned };
  }
}
