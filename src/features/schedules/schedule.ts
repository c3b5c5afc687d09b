import type { JsonObject } from '../../util/json.js';

/** A schedule as a user writes it: exactly one of `cron`, `interval` and `rrule`, and their settings. */
export interface ScheduleInput<Parameters = JsonObject> {
  /** Five fields, or six with the seconds last, or a nickname such as `@daily`. */
  cron?: string | null;
  /** With `cron`: whether a day needs to match only one of day-of-month and day-of-week. Default true. */
  dayOr?: boolean | null;
  /** Seconds, an ISO 8601 duration (`PT10M`) or `HH:MM:SS`. */
  interval?: number | string | null;
  /** With `interval`: one of its ticks. Text with no offset is local time in `timezone`. Default: when deployed. */
  anchorDate?: string | Date | null;
  /** An iCalendar recurrence rule, with DTSTART, RDATE, EXDATE and EXRULE lines if wanted. */
  rrule?: string | null;
  /** An IANA zone. Default UTC. */
  timezone?: string | null;
  /** The schedule's name within its deployment. */
  slug?: string | null;
  /** `false` keeps the schedule but starts no runs. Default true. */
  active?: boolean | null;
  /** Merged over the deployment's parameters. */
  parameters?: Parameters | null;
  /** After downtime, ticks older than this are skipped. Default: an hour, but the last missed tick always fires. */
  catchUpSeconds?: number | null;
}

/** When a schedule ticks. */
export type Timing = { timezone: string } & (
  { cron: string; dayOr: boolean } | { interval: number; anchorDate?: string } | { rrule: string }
);

export type Schedule = Timing & { slug?: string; active: boolean; parameters: JsonObject; catchUpSeconds?: number };

export type NamedSchedule = Schedule & { slug: string };
