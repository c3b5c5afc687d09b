import type { State } from '../states/state.js';
import type { PriorityOptions } from './priority.js';

export interface StartOptions extends PriorityOptions {
  /** A second start with the same id attaches to the first run, also when it has ended. */
  id?: string;
  /** Leaves the run to the workers of this queue. By default, this process runs it. */
  taskQueue?: string;
}

/** A client's handle on a flow run. */
export interface FlowRun<T = unknown> {
  /** The run's id, which is its workflow id in Temporal. */
  readonly id: string;
  /** Where the run stands now. */
  fetchState(): Promise<State<T>>;
  /** The final state. A failed run is no error here. */
  wait(): Promise<State<T>>;
  /** Waits for the value. Throws the run's error, or returns it under `raiseOnFailure: false`. */
  result(options?: {
    /** `false` gives the run's error in place of throwing it. Default true. */
    raiseOnFailure?: true;
  }): Promise<T>;
  result(options: { raiseOnFailure: boolean }): Promise<T | Error>;
}
