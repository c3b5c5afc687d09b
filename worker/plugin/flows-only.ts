import type { WorkflowInfo } from '@temporalio/workflow';
import { registry } from '../../src/core/definitions/registry.js';
import type { StorageTarget } from '../../src/platform/storage/shared-storage.js';

const MAX_PARENTS = 10_000;

/** Tells flow runs from the worker's own workflows, whose payloads Tenuto must leave alone. */
export class FlowsOnly {
  /** The SDK stores a child's result in the name of its parent, and does not say of what type either is. */
  private readonly parents = new Set<string | undefined>();

  owns(target: StorageTarget): boolean {
    if (target?.kind !== 'workflow') return false;
    return target.type === undefined ? this.parents.has(target.runId) : registry.flows.has(target.type);
  }

  noteParent({ parent }: WorkflowInfo): void {
    if (!parent) return;
    this.parents.delete(parent.runId);
    if (this.parents.size >= MAX_PARENTS) this.parents.delete(this.parents.values().next().value);
    this.parents.add(parent.runId);
  }
}
