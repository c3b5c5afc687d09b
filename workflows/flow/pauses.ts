/*
 * A pause is requested, by the flow or from outside, and joins a queue. The first in the queue opens when the flow is
 * next idle; a suspension first lets started tasks finish and continues as new. An open pause ends by a valid resume,
 * or by its timeout, which fails the run.
 */
import { UsageError } from '../../src/util/errors.js';
import { quietly } from '../../src/core/futures/future.js';
import type { Json, JsonObject } from '../../src/util/json.js';
import type { Schema } from '../../src/core/parameters/schema.js';
import { validate } from '../../src/core/parameters/validate.js';
import type { PauseRequest, ResumeRequest } from '../../src/core/runs/protocol.js';
import { passMark } from '../../src/core/runs/restarting.js';
import { TimeoutError } from '../../src/core/states/errors.js';
import { Failed } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { anything, nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { decodeValue } from '../../src/core/values/decode.js';
import type { Engine } from '../engine/engine.js';
import type { FlowRunState } from './flow-run.js';
import { inputSchemaOf } from '../../src/core/parameters/json-schema.js';

const DEFAULT_TIMEOUT_SECONDS = 3600;

interface Pause {
  key: string;
  suspend: boolean;
  deadline?: number | undefined;
  /** The pause's call in the journal. One that was asked for from outside has none. */
  call?: string;
  schema?: Schema | undefined;
  inputSchema?: JsonObject | undefined;
}

export interface SavedPauses {
  outside: Pause[];
  /** The key of the suspension that has had its continue-as-new. */
  suspended?: string | undefined;
  /** Resumes that came while the pause was not open yet. */
  early: ResumeRequest[];
  /** The keys that outside pauses have had. */
  usedKeys: string[];
}

interface PauseHost {
  engine: Pick<Engine, 'journal' | 'alarms' | 'wake' | 'reuse' | 'pass'>;
  run: Pick<FlowRunState, 'id' | 'state' | 'pause'>;
  /** How the flow has used Temporal directly, if it has. Such a flow cannot continue as new. */
  directUse(): string | undefined;
  /** Proposes a state until no rule delays it. */
  enter(state: State): Promise<void>;
  stop(state: State): void;
  warnOnce(message: string): void;
}

export class Pauses {
  /** The suspension that waits for started tasks to finish. */
  draining: Pause | undefined;
  private open: (Pause & { withdrawAlarm?: (() => void) | undefined }) | undefined;
  private queue: Pause[];
  private readonly saved: SavedPauses;
  private readonly byKey = new Map<string, Promise<unknown>>();
  private count = 0;

  constructor(
    private readonly host: PauseHost,
    saved: SavedPauses = { outside: [], early: [], usedKeys: [] },
  ) {
    this.saved = saved;
    this.queue = saved.outside;
  }

  /** Whether tasks must wait. A pause by the flow holds none back. Its suspension first sends those already submitted. */
  get holdsWork(): boolean {
    const holds = ({ call, suspend, key }: Pause): boolean => !call || (suspend && key === this.saved.suspended);
    return this.draining !== undefined || this.queue.some(holds);
  }

  /** Whether a resume that comes now is for a pause that is about to open. */
  get isOpening(): boolean {
    return !this.open && (this.draining !== undefined || this.host.engine.journal.isReplaying || this.queue.length > 0);
  }

  /** A key pauses a run once. A later pause with that key gives the first one's input at once. */
  fromFlow(request: PauseRequest, schema: Schema | undefined): Promise<unknown> {
    const directUse = this.host.directUse();
    if (request.suspend && directUse) {
      throw new UsageError(
        `This flow cannot suspend, because it has used Temporal directly (${directUse}), and that would ` +
          'happen again on resume. Use pauseFlowRun(), or move that part to a subflow.',
      );
    }
    this.count++;
    const pause = {
      ...pauseOf(request, `pause-${passMark(this.host.engine.pass)}${this.count}`),
      schema,
      inputSchema: schema && inputSchemaOf(schema),
    };
    if (this.byKey.has(pause.key)) {
      this.host.warnOnce(
        `The pause key "${pause.key}" was met a second time, so the run does not wait again: one resume answers both. ` +
          'To wait each time, leave the key out, or give each pause its own.',
      );
    }
    const resumed =
      this.byKey.get(pause.key) ??
      new Promise((resolve) => {
        const deliver = ({ input }: ResumeRequest): void => resolve(checkInput(pause, input));
        const { key: call, isLive } = this.host.engine.journal.call(`pause ${pause.key}`, deliver);
        if (isLive) this.request({ ...pause, call }, request.key !== undefined);
      });
    this.byKey.set(pause.key, resumed);
    return quietly(resumed);
  }

  fromOutside(request: PauseRequest): void {
    const pause = pauseOf(request, `outside-${passMark(this.host.engine.pass)}${this.saved.usedKeys.length + 1}`);
    if (this.saved.usedKeys.includes(pause.key) || this.queue.some(({ call }) => !call)) return;
    this.saved.usedKeys.push(pause.key);
    this.queue.push(pause);
    this.host.engine.wake();
  }

  keepForOpening(request: ResumeRequest): void {
    this.saved.early.push(request);
  }

  /** Opens the next pause, if there is one. Returns the resumes that came early, once they can be validated. */
  onIdle(): ResumeRequest[] {
    const next =
      this.queue.find(({ key }) => key === (this.host.run.pause?.key ?? this.saved.suspended)) ?? this.queue[0];
    this.draining = undefined;
    if (!this.open && next) {
      if (next.suspend && next.key !== this.saved.suspended && !this.host.directUse()) this.draining = next;
      else this.begin(next);
    }
    return this.draining ? [] : this.saved.early.splice(0);
  }

  /** Throws, and leaves the run paused, if the request is invalid. */
  async resume(request: ResumeRequest): Promise<void> {
    const { open } = this;
    const { run, engine } = this.host;
    if (!open) throw new UsageError(`Flow run "${run.id}" is not paused: it is in state ${run.state?.name}.`);
    checkOptions(request, { input: anything, key: nonEmptyText }, 'A resume');
    if ((request.key ?? open.key) !== open.key) {
      throw new UsageError(`Flow run "${run.id}" is paused at the key "${open.key}", not "${request.key}".`);
    }
    await checkInput(open, request.input);
    await this.close();
    if (open.call) engine.journal.finish(open.call, { input: request.input });
  }

  /** Ends the open pause, if any, and returns the run to Running. */
  async close(): Promise<void> {
    const { open } = this;
    if (!open) return;
    this.open = undefined;
    this.queue = this.queue.filter(({ key, call }) => key !== open.key || call !== open.call);
    open.withdrawAlarm?.();
    this.host.run.pause = undefined;
    await this.host.enter(new State('RUNNING'));
  }

  /** Drops the pauses that the flow asked for, and waits for no longer. */
  async withdrawOwn(): Promise<void> {
    this.queue = this.queue.filter(({ call }) => !call);
    if (this.open?.call) await this.close();
  }

  save(): SavedPauses {
    const outside = this.queue.filter(({ call }) => !call);
    return { ...this.saved, outside, suspended: this.draining?.key ?? this.saved.suspended };
  }

  /** In a rerun, the earlier run may have the answer, unless an earlier execution of this one has begun the pause. */
  private request(pause: Pause & { call: string }, hasOwnKey: boolean): void {
    const { engine, run } = this.host;
    const { reuse } = engine;
    const enqueue = (): void => void this.queue.push(pause);
    // A key that is only a number may, in new code, be that of another pause.
    if (!reuse || !hasOwnKey || pause.key === run.pause?.key || pause.key === this.saved.suspended) enqueue();
    else reuse.pause(pause.call, pause, enqueue);
  }

  private begin(pause: Pause): void {
    const { key, deadline, inputSchema, suspend } = pause;
    const { run, engine } = this.host;
    const message = `The flow run ${suspend ? 'suspended' : 'paused'} and was never resumed: its pause timed out.`;
    const expire = (): void => this.host.stop(Failed({ message, data: new TimeoutError(message) }));
    this.open = {
      ...pause,
      withdrawAlarm: deadline === undefined ? undefined : engine.alarms.at(deadline, expire, 'Pause timeout'),
    };
    if (run.pause?.key === key) return;
    run.pause = { key, deadline, inputSchema };
    void this.host.enter(new State('PAUSED', { name: suspend ? 'Suspended' : 'Paused' })).then(() => {
      // A rule has refused the pause.
      if (run.state!.isRunning() && this.open?.key === key) this.resume({}).catch(expire);
    });
  }
}

function pauseOf(
  { suspend = false, key, timeoutSeconds = DEFAULT_TIMEOUT_SECONDS }: PauseRequest,
  fallbackKey: string,
): Pause {
  const deadline = timeoutSeconds === null ? undefined : Date.now() + timeoutSeconds * 1000;
  return { key: key ?? fallbackKey, suspend, deadline };
}

async function checkInput({ schema }: Pause, input: Json | undefined): Promise<unknown> {
  return (
    schema &&
    validate(schema, input === undefined ? {} : decodeValue(input), 'The run stays paused, as its input is invalid')
  );
}
