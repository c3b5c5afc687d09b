import type { Backend } from '../../src/platform/backend.js';
import { registry } from '../../src/core/definitions/registry.js';
import { describeExecution } from '../../src/features/flow-runs/node/executions.js';
import { callWithRetry } from '../../src/platform/connection/call-with-retry.js';
import { processFingerprint } from './fingerprint.js';
import { type ScriptRun, scriptRunOf } from './open-runs.js';

const MAX_REMEMBERED = 50_000;

/** Decides which runs on a script's queues this process may work on. */
export class OwnRuns {
  private readonly fingerprint = processFingerprint();
  /** The ids that calls in this process wait for, with the number of calls. */
  private readonly asked = new Map<string, number>();
  private readonly admitted = new Set<string>();

  constructor(
    private readonly backend: Backend,
    /** Whether runs that have no fingerprint are this process's too. */
    private readonly takesUnclaimed: boolean,
  ) {}

  /** Makes a run this process's own, whoever started it. Returns a function that undoes it. */
  ask(id: string): () => void {
    this.asked.set(id, (this.asked.get(id) ?? 0) + 1);
    return () => {
      const left = this.asked.get(id)! - 1;
      if (left > 0) this.asked.set(id, left);
      else this.asked.delete(id);
    };
  }

  isAsked(id: string): boolean {
    return this.asked.has(id);
  }

  /** Whether a run is this process's without being asked for. */
  matches({ fingerprint, flowName }: ScriptRun): boolean {
    if (fingerprint === undefined) return this.takesUnclaimed;
    // Until the flow's file is imported, its tasks are missing, and the run would fail.
    return fingerprint === this.fingerprint && registry.flows.has(flowName);
  }

  /** A run belongs with its parent. Given that, most answers need no request. */
  async admits(id: string, parentId?: string): Promise<boolean> {
    const isOwn = this.isKnown(id) || (parentId !== undefined && this.isKnown(parentId)) || (await this.lookUp(id));
    if (!isOwn) return false;
    if (this.admitted.size >= MAX_REMEMBERED) this.admitted.clear();
    this.admitted.add(id);
    return true;
  }

  private isKnown(id: string): boolean {
    return this.asked.has(id) || this.admitted.has(id);
  }

  private async lookUp(id: string): Promise<boolean> {
    const description = await callWithRetry(() => describeExecution(this.backend, id));
    if (!description) return this.takesUnclaimed;
    const run = scriptRunOf(description);
    if (run.parentId === undefined) return this.matches(run);
    return (run.fingerprint !== undefined && this.matches(run)) || this.admits(run.parentId);
  }
}
