import { NotFoundError, UsageError } from '../../util/errors.js';
import { processWide } from '../../util/process-wide.js';
import { didYouMean } from '../../util/suggest.js';
import { type Definition, type FlowDefinition, labelOf, type TaskDefinition } from './definition.js';

export const registry = processWide('registry', () => ({
  flows: new Map<string, FlowDefinition>(),
  tasks: new Map<string, TaskDefinition>(),
}));

export function register(definition: Definition): void {
  const known = (definition.kind === 'flow' ? registry.flows : registry.tasks) as Map<string, Definition>;
  const first = known.get(definition.name);
  if (first) {
    const files = [...new Set([first.files.at(-1), definition.files.at(-1)].filter(Boolean))];
    throw new UsageError(
      `${labelOf(definition)} is defined twice${files.length > 0 ? `, in ${files.join(' and ')}` : ''}. ` +
        `A name is a ${definition.kind}'s identity, so a duplicate needs another one.`,
    );
  }
  known.set(definition.name, definition);
}

function find<D>(known: Map<string, D>, kind: string, name: string): D {
  const definition = known.get(name);
  if (definition) return definition;
  throw new NotFoundError(
    `This worker has no ${kind} named "${name}".${didYouMean(name, known.keys())} ` +
      `Define the ${kind} at module level, in a file that the worker loads.`,
  );
}

export const findFlow = (name: string): FlowDefinition => find(registry.flows, 'flow', name);
export const findTask = (name: string): TaskDefinition => find(registry.tasks, 'task', name);
