import { GRACE_SECONDS, HEARTBEAT_TIMEOUT_SECONDS } from '../core/runs/protocol.js';
import { UsageError } from '../util/errors.js';
import { choiceSetting, numberSetting } from './settings.js';

const RECOVERY_PACES = {
  // With a renewal every third of the lease, a dead holder's slots are back within 30 seconds with time to spare.
  fast: { heartbeatTimeoutSeconds: HEARTBEAT_TIMEOUT_SECONDS, leaseSeconds: 24 },
  thrifty: { heartbeatTimeoutSeconds: 120, leaseSeconds: 360 },
};

/** Whether a lost worker is to be noticed soon, or with few of the messages that Temporal Cloud bills. */
export const recoveryMode = (): keyof typeof RECOVERY_PACES =>
  choiceSetting('TENUTO_RECOVERY', ['fast', 'thrifty']) ?? 'fast';

/** The defaults of the finer settings. */
export const recoveryPace = () => RECOVERY_PACES[recoveryMode()];

/** How long a task body has to end after it is told to stop. */
export const graceSeconds = (): number => numberSetting('TENUTO_GRACE_SECONDS', GRACE_SECONDS);

/** How long runs can go on using a block after their deployment has stopped declaring it. */
export const blockGraceSeconds = (): number => numberSetting('TENUTO_BLOCK_GRACE_SECONDS', 3600);

/** How long a worker may be silent before its tasks go to another. */
export function heartbeatTimeoutSeconds(): number {
  const name = 'TENUTO_HEARTBEAT_TIMEOUT_SECONDS';
  const seconds = numberSetting(name, recoveryPace().heartbeatTimeoutSeconds);
  if (seconds >= 1) return seconds;
  throw new UsageError(`${name} is ${seconds}, so healthy workers would count as lost. Set it to 1 or more.`);
}
