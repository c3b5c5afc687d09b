/* A task that a flow calls gets copies of its arguments. In plain code, the caller would see a change to them. */
import { type Definition, labelOf } from '../../src/core/definitions/definition.js';
import { parameterNames } from '../../src/core/definitions/named-arguments.js';
import { mergeArguments } from '../../src/core/futures/map-arguments.js';
import type { TaskCall, TaskRunRequest } from '../../src/core/runs/protocol.js';
import { findChange } from '../../src/core/values/find-change.js';
import { formatPath } from '../../src/core/values/format.js';
import { usersLine } from '../../src/platform/logging/users-frames.js';
import type { Json } from '../../src/util/json.js';
import { processWide } from '../../src/util/process-wide.js';
import { type ActiveTask, taskRunState } from './active-task.js';

/** Errors, since a stack is mapped to the source only when it is read. */
const origins = processWide('definitionOrigins', () => new WeakMap<Definition, Error>());
const warned = new WeakSet<Definition>();

export const noteWhereDefined = (definition: Definition): void => void origins.set(definition, new Error());

/** As in `flows.ts:3: Task "load"`. */
export function labelWithLine(definition: Definition): string {
  const line = usersLine(origins.get(definition)?.stack ?? '');
  return `${line ? `${line}: ` : ''}${labelOf(definition)}`;
}

/** The position of an argument, then the path within it. */
export type ArgumentChange = (string | number)[];

/** A body in a thread changes the thread's own copy. */
export const changesInThreads = taskRunState<ArgumentChange>('changesInThreads');

export function changeIn(args: unknown[], encoded: Json[]): ArgumentChange | undefined {
  try {
    return findChange(args, encoded);
  } catch {
    // The task has added a getter that throws, or the like. That must not fail its run.
    return undefined;
  }
}

/** Warns once for each task in a process. */
export function warnOfChangedArguments(run: ActiveTask, { shared }: TaskCall, item: TaskRunRequest): void {
  const { definition } = run.setup;
  if (warned.has(definition) || !run.args.some((argument) => typeof argument === 'object')) return;
  const own = item.args as Json[];
  const encoded = shared ? (mergeArguments(own, shared.args as Json[], shared.positions) as Json[]) : own;
  const [position, ...path] = changesInThreads.get(run) ?? changeIn(run.args, encoded) ?? [];
  if (position === undefined) return;
  warned.add(definition);
  const name = parameterNames(definition.fn!)[position as number] ?? `args[${position}]`;
  const message =
    `${labelWithLine(definition)} changed ${formatPath(name, path)}. A task gets a copy of its ` +
    'arguments, so the flow does not see the change. Return a changed copy, and use that in the flow.';
  run.log({ level: 'warn', args: [message] });
}
