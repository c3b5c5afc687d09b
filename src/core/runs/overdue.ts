/** The start of the type of an activity's failure, when a task in it is stuck past its timeout. Its run's number follows. */
export const OVERDUE_FAILURE = 'TaskOverdue:';

declare module './protocol.js' {
  interface TaskRunRequest {
    /** Set when this attempt is stuck on another worker. It ends TimedOut under its rules, and its body is not called. */
    isOverdue?: boolean;
  }
}
