import {
  allHandlersFinished,
  ApplicationFailure,
  CancellationScope,
  condition,
  defineQuery,
  defineSignal,
  defineUpdate,
  log,
  makeContinueAsNewFunc,
  setHandler,
  sleep,
  upsertMemo,
  workflowInfo,
} from '@temporalio/workflow';
import { UsageError } from '../../src/util/errors.js';
import {
  ENTITY_QUERY,
  ENTITY_SIGNAL,
  ENTITY_UPDATE,
  READ_SUMMARY,
  ROLLING_OVER,
  taskTimeoutMs,
  type EntityApi,
  type EntityMessage,
  type EntityStart,
  type ReadAnswer,
} from '../../src/core/entities/entity-type.js';
import { toNamedError } from '../../src/core/entities/named-error.js';
import {
  MERGE_SNAPSHOT,
  READ_HANDOVER,
  READ_SNAPSHOT,
  type Snapshot,
  type StampedResult,
  type UpdateOptions,
} from '../../src/core/entities/recovery.js';
import { storedSummary, SUMMARY_MEMO, type StoredSummary } from '../../src/core/entities/summary.js';
import { type Entity, type EntityDefinition, openState } from './entity-definition.js';
import { EntityRecovery } from './recovery.js';

/** A command that finds no worker replays the current run first, so runs are kept short. */
const ROLL_OVER_AT = { events: 1000, bytes: 2_000_000 };
const DELAY_AFTER_FAILED_ALARM_MS = 10_000;

/** Temporal refuses timers beyond about 290 years; an alarm further off than this rings early and is set again. */
const LONGEST_SLEEP_MS = 365 * 24 * 3600 * 1000;

/** One timer. It may ring early, since moving it later would cost two events each time. */
class Alarm {
  private armed: { at: number; scope: CancellationScope } | undefined;

  constructor(private readonly ring: () => void) {}

  set(at: number | undefined): void {
    if (at !== undefined && this.armed && this.armed.at <= at) return;
    this.armed?.scope.cancel();
    this.armed = undefined;
    if (at === undefined) return;
    const armed = { at, scope: new CancellationScope() };
    this.armed = armed;
    armed.scope
      .run(() => sleep(Math.min(Math.max(1, Math.ceil(at - Date.now())), LONGEST_SLEEP_MS)))
      .then(
        () => {
          if (this.armed === armed) this.armed = undefined;
          this.ring();
        },
        () => {},
      );
  }
}

/** A signal is data, and can wait for the next run. Everything else must be done in this one. */
type Job = EntityMessage | (() => unknown);

/**
 * One run of an entity. Updates, signals, alarms and changes join one queue, which is processed in order.
 * Once history is long, the run closes: it rejects new updates (their callers retry), finishes those that it
 * has accepted and its background work, and continues as new with its state and the signals it has not reached.
 */
export class EntityRun<State extends object> implements Entity<State> {
  readonly key: string | undefined;
  private readonly state: State;
  private readonly jobs: Job[];
  private readonly recovery: EntityRecovery<State>;
  private readonly alarm = new Alarm(() => this.jobs.push(() => this.ring()));
  private publishedSummary = JSON.stringify((workflowInfo().memo?.[SUMMARY_MEMO] as StoredSummary | undefined)?.value);
  private noAlarmBefore = 0;
  private backgroundCount = 0;
  private closing = false;

  constructor(
    private readonly definition: EntityDefinition<EntityApi, State>,
    start: EntityStart,
  ) {
    this.key = start.key;
    this.state = start.state ? openState(definition, start.state) : definition.initial(start.key);
    this.jobs = start.inbox ?? [];
    this.recovery = new EntityRecovery(definition, start, this.state);
  }

  background(work: Promise<unknown>): void {
    this.backgroundCount++;
    void work.catch(logFailure).then(() => this.backgroundCount--);
  }

  change(apply: (state: State) => void): void {
    this.jobs.push(() => apply(this.state));
  }

  async run(): Promise<never> {
    // A patch marker is left behind at once, so that workers of 0.1.0 can serve the next run.
    this.closing = this.recovery.resume();
    this.listen();
    for (;;) {
      while (this.hasWork()) {
        await this.perform(this.jobs.shift()!);
        this.closing ||= historyIsLong(() => this.isLarge);
      }
      this.publishSummary();
      if (!this.closing) this.settle();
      this.recovery.afterBurst();
      await condition(() => this.hasWork() || this.canRollOver());
      if (this.canRollOver()) {
        // By default, the SDK passes on the memo that this run began with, and readers would see an old summary.
        const { memo, workflowId } = workflowInfo();
        const continueAsNew = makeContinueAsNewFunc({
          memo,
          workflowTaskTimeout: taskTimeoutMs(workflowId, this.isLarge),
        });
        return continueAsNew(this.recovery.nextStart(this.inbox()));
      }
    }
  }

  private get isLarge(): boolean {
    return this.definition.isLarge?.(this.state) ?? false;
  }

  private listen(): void {
    setHandler(defineSignal<EntityMessage>(ENTITY_SIGNAL), (name, input) => {
      this.jobs.push([name, input]);
    });
    setHandler(defineQuery<ReadAnswer, EntityMessage>(ENTITY_QUERY), (name, input) => {
      try {
        return { value: this.read([name, input]) };
      } catch (error) {
        return { error: toNamedError(error) };
      }
    });
    const update = defineUpdate<unknown, [...EntityMessage, UpdateOptions?]>(ENTITY_UPDATE);
    setHandler(update, (name, input, options) => this.answer([name, input], options), {
      validator: (..._args) => {
        if (this.closing) throw ApplicationFailure.create({ type: ROLLING_OVER, message: 'Rolling over; try again.' });
      },
    });
  }

  private read(message: EntityMessage): unknown {
    const [name] = message;
    if (name === READ_SUMMARY) return this.definition.summary?.(this.state);
    if (name === READ_SNAPSHOT) return this.recovery.snapshot();
    if (name === READ_HANDOVER) return this.recovery.handover(this.inbox());
    return this.dispatch(this.definition.reads ?? {}, message);
  }

  private inbox(): EntityMessage[] {
    return this.jobs.filter((job) => typeof job !== 'function');
  }

  private answer(message: EntityMessage, options?: UpdateOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.jobs.push(async () => {
        try {
          const result = await this.dispatch(this.definition.operations, message);
          // The caller may read the summary as soon as it has its answer.
          this.publishSummary();
          const stamp = this.recovery.afterOperation(message[0]);
          const isStamped = options?.wantsStamp && stamp !== undefined;
          resolve(isStamped ? ({ 'tenuto:stamp': stamp, result } satisfies StampedResult) : result);
        } catch (error) {
          const { name, message: text } = toNamedError(error);
          reject(ApplicationFailure.nonRetryable(text, name));
        }
      });
    });
  }

  private dispatch(handlers: object, [name, input]: EntityMessage): unknown {
    if (!Object.hasOwn(handlers, name)) {
      throw new UsageError(`${workflowInfo().workflowType} has no "${name}". Upgrade Tenuto on every worker.`);
    }
    const handler = (handlers as Record<string, (state: State, input: unknown, entity: this) => unknown>)[name]!;
    return handler(this.state, input, this);
  }

  private async perform(job: Job): Promise<void> {
    try {
      await (typeof job === 'function' ? job() : this.receive(job));
      if (typeof job !== 'function') this.recovery.afterSignal(job[0]);
    } catch (error) {
      logFailure(error);
    }
  }

  private receive(message: EntityMessage): unknown {
    if (message[0] !== MERGE_SNAPSHOT) return this.dispatch(this.definition.operations, message);
    if (this.recovery.merge(message[1] as Snapshot)) this.closing = true;
    return undefined;
  }

  private async ring(): Promise<void> {
    if ((this.definition.dueAt?.(this.state) ?? Infinity) > Date.now()) return;
    try {
      await this.definition.onDue?.(this.state, this);
    } catch (error) {
      this.noAlarmBefore = Date.now() + DELAY_AFTER_FAILED_ALARM_MS;
      throw error;
    }
  }

  private settle(): void {
    this.definition.afterChange?.(this.state, this);
    const due = this.definition.dueAt?.(this.state);
    this.alarm.set(due === undefined ? undefined : Math.max(due, this.noAlarmBefore));
  }

  private publishSummary(): void {
    const text = JSON.stringify(this.definition.summary?.(this.state));
    if (text === undefined || text === this.publishedSummary) return;
    this.publishedSummary = text;
    upsertMemo({ [SUMMARY_MEMO]: storedSummary(text, this.definition.summaryWhenLarge) });
  }

  private hasWork(): boolean {
    return this.closing ? this.jobs.some((job) => typeof job === 'function') : this.jobs.length > 0;
  }

  private canRollOver(): boolean {
    return this.closing && !this.hasWork() && this.backgroundCount === 0 && allHandlersFinished();
  }
}

function historyIsLong(isLarge: () => boolean): boolean {
  const { historyLength, historySize, continueAsNewSuggested } = workflowInfo();
  if (continueAsNewSuggested) return true;
  return (historyLength > ROLL_OVER_AT.events || historySize > ROLL_OVER_AT.bytes) && !isLarge();
}

function logFailure(error: unknown): void {
  log.warn('An operation that nobody waits for failed.', { ...toNamedError(error) });
}
