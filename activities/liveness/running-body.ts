/** Which task body with a timeout has the main thread, in memory that the watching threads share. */
export const FIELD = {
  /** Counts up while the event loop turns. */
  turn: 0,
  /** 0 while any other code runs. */
  bodyId: 1,
  /** Milliseconds since the epoch. */
  deadline: 2,
  /** These three are of the task run that an activity was given, of which the body may be a nested task. */
  activityDeadline: 3,
  tokenHash: 4,
  runNumber: 5,
  /** Written by the heartbeat thread: the activity that it has reported as stuck. */
  reportedTokenHash: 6,
} as const;

export const createRunningBody = (): Float64Array =>
  new Float64Array(new SharedArrayBuffer(Object.keys(FIELD).length * Float64Array.BYTES_PER_ELEMENT));

/** The key on `globalThis` of the function that the watchdog calls on the paused main thread. */
export const PREPARE_INTERRUPT = 'tenuto.prepareInterrupt';
