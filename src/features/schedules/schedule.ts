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
export type Timing = {
  /** An IANA zone. */
  timezone: string;
} & (
  | {
      /** Five fields, or six with the seconds last, or a nickname such as `@daily`. */
      cron: string;
      /** Whether a day needs to match only one of day-of-month and day-of-week. */
      dayOr: boolean;
    }
  | {
      /** The seconds between ticks. */
      interval: number;
      /** One of the interval's ticks, in ISO 8601. */
      anchorDate?: string;
    }
  | {
      /** An iCalendar recurrence rule. */
      rrule: string;
    }
);

export type Schedule = Timing & {
  /** The schedule's name within its deployment. */
  slug?: string;
  /** Whether its ticks start runs. */
  active: boolean;
  /** Merged over the deployment's parameters. */
  parameters: JsonObject;
  /** After downtime, ticks older than this are skipped. Absent: an hour, but the last missed tick always fires. */
  catchUpSeconds?: number;
};

export type NamedSchedule = Schedule & {
  /** The slug that was given, or else a generated one. */
  slug: string;
};
