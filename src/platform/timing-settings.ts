import { GRACE_SECONDS, HEARTBEAT_TIMEOUT_SECONDS } from '../core/runs/protocol.js';
import { UsageError } from '../util/errors.js';
import { numberSetting } from './settings.js';

/** How long a task body has to end after it is told to stop. */
export const graceSeconds = (): number => numberSetting('TENUTO_GRACE_SECONDS', GRACE_SECONDS);

/** How long runs can go on using a block after their deployment has stopped declaring it. */
export const blockGraceSeconds = (): number => numberSetting('TENUTO_BLOCK_GRACE_SECONDS', 3600);

/** How long a worker may be silent before its tasks go to another. */
export function heartbeatTimeoutSeconds(): number {
  const name = 'TENUTO_HEARTBEAT_TIMEOUT_SECONDS';
  const seconds = numberSetting(name, HEARTBEAT_TIMEOUT_SECONDS);
  if (seconds >= 1) return seconds;
  throw new UsageError(`${name} is ${seconds}, so healthy workers would count as lost. Set it to 1 or more.`);
}
