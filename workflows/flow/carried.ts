import { RunTooLargeError } from '../../src/futures/scope.js';
import type { Prepared } from '../../src/runs/protocol.js';
import type { RunRecord } from '../../src/runs/run-record.js';
import type { JournalState } from '../engine/journal.js';
import type { SavedSlots } from '../limits/slots.js';
import type { SavedPauses } from './pauses.js';

const MAX_CARRIED_LENGTH = 256 * 1024 * 1024;

/** What one execution of a run hands to the next, in `Launch.carried`. */
export interface Carried {
  version: 1;
  record: RunRecord;
  journal: Partial<JournalState>;
  /** Left out when the next execution is to ask the newest code again. */
  prepared?: Prepared;
  /** Set when the next execution goes on with the same attempt. */
  attempt?: { seed: string; deadline?: number | undefined; pauses: SavedPauses; slots?: SavedSlots | undefined };
}

export function checkCarriedSize(carried: Carried): Carried {
  let length = Infinity;
  try {
    ({ length } = JSON.stringify(carried));
  } catch {
    // Too long for a string.
  }
  if (length <= MAX_CARRIED_LENGTH) return carried;
  throw new RunTooLargeError(
    'The results that this flow run must keep in order to go on exceed the limit of 256 MB. ' +
      'Let tasks return paths or keys in place of large values, or split the work among subflows.',
  );
}
