import type { EntityApi, OperationInput, ResultOf } from '../../src/core/entities/entity-type.js';

/** What an entity's handlers can ask of the loop that runs them. */
export interface Entity<State> {
  readonly key: string | undefined;
  /** Lets `work` go on beside later operations. A rollover waits for it, so it must end soon. */
  background(work: Promise<unknown>): void;
  /** Queues a change to the state, as work in the background must: it runs between operations. */
  change(apply: (state: State) => void): void;
}

type Operations<Handlers, State> = {
  [Name in keyof Handlers]: (
    state: State,
    input: OperationInput<Handlers[Name]>,
    entity: Entity<State>,
  ) => ResultOf<Handlers[Name]> | Promise<ResultOf<Handlers[Name]>>;
};

type Reads<Handlers, State> = {
  [Name in keyof Handlers]: (state: State, input: OperationInput<Handlers[Name]>) => ResultOf<Handlers[Name]>;
};

/** How an entity comes back after its workflow has ended. By default, every operation saves the whole state. */
export interface Recovery<State> {
  /** Operations that change no configuration, and so wait for no snapshot. */
  routine?: readonly string[];
  /** The state to start from when the history is gone. It is taken often, and stored whenever it differs. */
  snapshot?(state: State): State;
  /** Runs first in a run that starts from a snapshot. */
  resume?(state: State): void;
  /** Clears, in an ended run's last state, the marks of the background work that ended with it. */
  interrupt?(state: State): void;
  /** Adds what `state` lacks, when a client of 0.1.0 has started it empty in place of `replaced`. */
  merge?(state: State, replaced: State): void;
}

export interface EntityDefinition<Api extends EntityApi, State extends object> {
  /** Plain JSON, which handlers change in place. */
  initial(key: string | undefined): State;
  /** For a state that has indexes: builds it from what its `toJSON` gave. */
  open?(stored: unknown): State;
  /** Such a state is costly to pass on, so its runs last as long as Temporal advises, and get longer to begin. */
  isLarge?(state: State): boolean;
  /** They run one at a time, in order of arrival. A throw undoes nothing, so check first. */
  operations: Operations<Api['operations'], State>;
  reads?: Reads<Api['reads'], State>;
  /** A view of the state. While it fits the memo it is read with no worker, and beyond that by a query. */
  summary?(state: State): Api['summary'];
  /** What readers get in place of a summary that does not fit, if they have a cheaper way than to query all of it. */
  summaryWhenLarge?: Api['summary'];
  recovery?: Recovery<State>;
  /** When `onDue` should next run, in epoch milliseconds. */
  dueAt?(state: State): number | undefined;
  onDue?(state: State, entity: Entity<State>): void | Promise<void>;
  /** Runs after each burst of operations, and at the start of each run. */
  afterChange?(state: State, entity: Entity<State>): void;
}

export const openState = <State extends object>(
  definition: EntityDefinition<EntityApi, State>,
  stored: unknown,
): State => definition.open?.(stored) ?? (stored as State);
