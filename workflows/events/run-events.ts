import { workflowInfo } from '@temporalio/workflow';
import { UsageError } from '../../src/util/errors.js';
import { BacklogFullError } from '../../src/features/events/errors.js';
import { EMIT_ACTIVITY, type EmitOutcome, type EmitRequest } from '../../src/features/events/run-protocol.js';
import { contextOfFlowRun } from '../../src/features/events/run-context.js';
import { changeTo } from '../../src/features/events/state-change.js';
import type { EmitResult, EventInput } from '../../src/features/events/types.js';
import type { RunFuture } from '../../src/core/futures/future.js';
import type { State, StateType } from '../../src/core/states/state.js';
import { digest } from '../../src/util/digest.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { askNode } from '../engine/commands.js';
import type { Engine, EnginePart } from '../engine/engine.js';
import { sinks } from '../engine/sinks.js';

const EVENTS_AT_ONCE = 500;

/** The events of one workflow: those that its code emits, and the changes of its state. */
export class FlowEvents implements EnginePart {
  /** Whether a request is in flight. */
  isBusy = false;
  /** How many `emit` calls have not settled. */
  private unsettled = 0;
  private readonly queue: (EmitRequest['events'][number] & { key: string })[] = [];
  private emitted = 0;
  private announced = 0;

  constructor(
    private readonly engine: Pick<Engine, 'journal' | 'prepared' | 'flowRun' | 'idPrefix' | 'currentKeyMark'>,
  ) {}

  get hasUnsettledCalls(): boolean {
    return this.unsettled > 0;
  }

  /**
   * Goes through a sink, and so costs no history and no message unless a trigger listens. The worker waits for a sink
   * before it completes the workflow task, so a lost worker's successor announces the change again, under the same id.
   */
  announce(state: State, from: StateType | undefined): void {
    const { flowRun } = this.engine;
    // Whoever starts a deployment's run announces this, since no worker may see the run for a long time.
    if (flowRun.deployment && state.isScheduled() && from === undefined) return;
    this.announced++;
    const id = `${workflowInfo().runId}.${this.announced}.${state.name}`;
    sinks.stateChange(contextOfFlowRun(flowRun), { ...changeTo(state, from, flowRun.runCount), id });
  }

  /** For a run whose end only the workflow knows of: it was not ready, was cancelled while it waited, or crashed. */
  announceUnstarted({ id, name, number }: RunFuture, state: State): void {
    if (!this.engine.prepared) return;
    const taskRun = { id, name: `${name}-${number}`, taskName: name };
    sinks.stateChange(contextOfFlowRun(this.engine.flowRun), { ...changeTo(state, undefined, 0), taskRun });
  }

  emit(event: EventInput): Promise<EmitResult> {
    return new Promise((resolve, reject) => {
      const input = encodeValue(event, { owner: 'The event', root: 'event' });
      this.emitted++;
      const defaultId = `${this.engine.idPrefix}event-${this.emitted}`;
      const { key, isLive } = this.engine.journal.call(
        `event ${digest(JSON.stringify(input))}${this.engine.currentKeyMark?.() ?? ''}`,
        (outcome: EmitOutcome) => {
          this.unsettled--;
          if ('refusal' in outcome)
            reject(new (outcome.isBacklogFull ? BacklogFullError : UsageError)(outcome.refusal));
          else resolve({ ...outcome });
        },
      );
      this.unsettled++;
      if (isLive) this.queue.push({ key, input, defaultId });
    });
  }

  /** One request at a time, so that events keep their order. */
  flush(): void {
    if (this.isBusy || this.queue.length === 0) return;
    const batch = this.queue.splice(0, EVENTS_AT_ONCE);
    const events = batch.map(({ input, defaultId }) => ({ input, defaultId }));
    const request: EmitRequest = { version: 1, run: contextOfFlowRun(this.engine.flowRun), events };
    this.isBusy = true;
    void askNode<EmitOutcome[]>(EMIT_ACTIVITY, request)
      .catch((error: Error) => batch.map(() => ({ refusal: ((error.cause ?? error) as Error).message })))
      .then((outcomes) => {
        this.isBusy = false;
        this.engine.journal.finishAll(batch.map(({ key }, index) => [key, outcomes[index]]));
      });
  }
}
