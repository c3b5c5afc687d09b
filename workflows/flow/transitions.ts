import { propose } from '../../src/core/rules/propose.js';
import type { State } from '../../src/core/states/state.js';
import { whenQuiet } from '../engine/commands.js';
import type { Engine } from '../engine/engine.js';
import type { FlowRunState } from './flow-run.js';

/** Ends the flow's body in this execution, so that the next execution can go on with it. */
export const HANDOVER = Symbol('handover');

/** Ends the flow's body for good, so that the next execution can begin it again. */
export const RESTART = Symbol('restart');

export type BodyEnding = State | typeof HANDOVER | typeof RESTART;

/** A flow run's state changes and waits, and the stop that cuts them short. */
export class RunTransitions {
  /** Whether the flow function is under way. */
  isInBody = false;
  /** The state that a stop wants the attempt to end in. The first stop wins. */
  stopped: State | undefined;
  /** Ends the wait for the flow function. */
  interrupt: (why: BodyEnding) => void = () => undefined;

  constructor(private readonly engine: Pick<Engine, 'alarms' | 'wake' | 'reviseFinalState'>) {}

  stop(state: State): void {
    this.stopped ??= state;
    this.interrupt(this.stopped);
    this.engine.wake();
  }

  /** Proposes a state, and again after each delay that a rule asks for. A stop ends the waiting. */
  async enter(run: FlowRunState, proposed: State, force = false): Promise<void> {
    const state = proposed.isFinal() ? this.engine.reviseFinalState(proposed) : proposed;
    for (;;) {
      const delay = await propose(run, state.with({ time: Date.now() }), force);
      if (delay === undefined) break;
      await this.wait(delay);
      if (this.stopped && !state.isFinal()) return;
      force ||= this.stopped !== undefined;
    }
    if (this.isInBody && run.state!.isFinal()) this.stop(run.state!);
  }

  /** Waits for this long, or until a stop. */
  async wait(seconds: number): Promise<void> {
    let isDue = false;
    const ring = (): void => {
      isDue = true;
    };
    const withdraw = this.engine.alarms.at(Date.now() + seconds * 1000, ring, 'Waiting to run');
    await whenQuiet(() => isDue || this.stopped !== undefined);
    withdraw();
  }
}
