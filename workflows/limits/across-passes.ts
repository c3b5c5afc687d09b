import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import type { EnginePart, SavedParts } from '../engine/engine.js';
import type { FlowSlots } from './slots.js';

/** Begins the key of the hold of each `concurrency` and `rateLimit` call, which is its key in the journal. */
const CALL_HOLD = 'slots#';

declare module '../engine/engine.js' {
  interface SavedParts {
    /** What the limiter said while a restarting run waited for a process of its pool. */
    missedSlotUpdates?: SlotUpdates[];
  }
}

/** A run that restarts gives up the slots that its code took. It keeps its own, so that no other run takes its place. */
export class SlotsAcrossPasses implements EnginePart {
  constructor(
    private readonly slots: FlowSlots,
    private readonly missed: SlotUpdates[] = [],
  ) {}

  onIdle(): void {
    for (const updates of this.missed.splice(0)) this.slots.applyUpdates(updates);
  }

  endPass(): void {
    const { holds } = this.slots;
    for (const [key] of holds.save()) if (key.startsWith(CALL_HOLD)) holds.release(key);
  }

  saveForRestart(): SavedParts {
    return { slots: { holds: this.slots.holds.save(), early: {} } };
  }
}
