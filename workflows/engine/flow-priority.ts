import { getOwn } from '../../src/core/collections/kinds.js';
import type { Target } from '../../src/core/definitions/definition.js';
import { mergePriorities, type PriorityOptions } from '../../src/core/runs/priority.js';
import type { Prepared } from '../../src/core/runs/protocol.js';

/** What a flow and its `with()` ask for. The server gives a child the rest from its parent. */
export function priorityOf({ definition, data }: Target, prepared: Prepared | undefined): PriorityOptions | undefined {
  const declared = getOwn(prepared?.flowPriorities ?? {}, definition.name) as PriorityOptions | undefined;
  return mergePriorities(declared, data);
}
