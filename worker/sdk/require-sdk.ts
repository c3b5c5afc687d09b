import { NativeConnection } from '@temporalio/worker';
import { otherLoadedCopy, twoCopiesError } from './sdk-copies.js';
import { checkSdkInternals } from './sdk-internals.js';
import { checkSdkVersions } from './sdk-version.js';

let isChecked = false;

/** Refuses an SDK that Tenuto's workers may not work with. */
export function requireSdk(): void {
  if (isChecked) return;
  checkSdkVersions();
  checkSdkInternals();
  isChecked = true;
}

/** The same for a worker of the user's, which must also come from Tenuto's copy. Its connection tells, if it has one. */
export function requireSharedSdk(connection?: object): void {
  requireSdk();
  if (connection instanceof NativeConnection) return;
  const other = otherLoadedCopy();
  if (connection || other) throw twoCopiesError(other);
}
