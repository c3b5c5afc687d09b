import { isStandaloneRouteId } from '../../src/features/automations/ids.js';
import { signalledOf } from '../../src/features/events/node/signalled.js';
import type { Backend } from '../../src/platform/backend.js';
import { backendService } from '../../src/platform/backend-service.js';

/** One wait at a time. The runs that end meanwhile share the next. */
class ActionWaits {
  private readonly due = new Set<string>();
  private readonly reported = new Set<string>();
  private last: Promise<void> = Promise.resolve();

  constructor(private readonly backend: Backend) {}

  add(ids: string[]): Promise<void> {
    if (this.due.size === 0 && ids.length > 0) this.last = this.last.then(() => this.wait());
    for (const id of ids) this.due.add(id);
    return this.last;
  }

  close(): Promise<void> {
    return this.last;
  }

  private async wait(): Promise<void> {
    const { awaitActions } = await import('./await-actions.js');
    const ids = [...this.due];
    this.due.clear();
    await awaitActions(this.backend, ids, this.reported);
  }
}

const waitsOf = backendService((backend) => new ActionWaits(backend));

/**
 * With no worker, has the actions performed that this process's events have set off, and keeps the process alive
 * meanwhile. It makes no request unless a standalone automation got an event. A deployment's trigger can wait, since
 * its run needs a worker anyway.
 */
export function stayForActions(backend: Backend): Promise<void> {
  const signalled = signalledOf(backend);
  const ids = [...signalled].filter(isStandaloneRouteId);
  signalled.clear();
  return waitsOf(backend).add(ids);
}
