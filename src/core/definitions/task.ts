import type { FutureList } from '../futures/future-list.js';
import type { Future } from '../futures/future.js';
import type { Inputs, MapInputs, Outcome } from '../futures/types.js';
import { side } from '../side.js';
import { define, publish, type Target, type TaskDefinition } from './definition.js';
import type { CallOptions, TaskOptions } from './options.js';
import { withOptions } from './variants.js';

export interface Task<Args extends unknown[] = unknown[], Returned = unknown> {
  /** Runs the task, and gives its value. */
  (...args: Inputs<Args>): Promise<Outcome<Returned>>;
  readonly name: string;
  readonly description: string | undefined;
  /** The bare function. */
  readonly fn: (...args: Args) => Returned;
  submit(...args: Inputs<Args>): Future<Outcome<Returned>>;
  /** One run for each item of the iterable arguments. The other arguments go to every run. */
  map(...args: MapInputs<Args>): FutureList<Outcome<Returned>>;
  /** The same task with other settings. Inside a flow, only options that are data. */
  with(options: TaskOptions<Args, Outcome<Returned>> & CallOptions): Task<Args, Returned>;
}

export function taskOf(target: Target<TaskDefinition>): Task {
  return publish(target, (...args) => side().submit(target, args).result(), {
    submit: (...args: unknown[]) => side().submit(target, args),
    map: (...args: unknown[]) => side().map(target, args),
    with: (options: object) => taskOf(withOptions(target, options)),
  });
}

/** Defines a task: a step that runs in Node, and whose result is recorded. Call this at module level. */
export function task<Args extends unknown[], Returned>(fn: (...args: Args) => Returned): Task<Args, Returned>;
export function task<Args extends unknown[], Returned>(
  nameOrOptions: string | TaskOptions<NoInfer<Args>, NoInfer<Outcome<Returned>>>,
  fn: (...args: Args) => Returned,
): Task<Args, Returned>;
export function task(first: unknown, second?: unknown): unknown {
  return taskOf({ definition: define<TaskDefinition>('task', first, second) });
}
