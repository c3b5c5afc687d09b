import { defineCheck, nonEmptyText, wholeNumber } from '../util/validation/checks.js';

/** Where a worker answers `/health`, `/ready` and `/metrics`. */
export interface HealthOptions {
  /** With 0 it takes a free port, and logs it. Default: `TENUTO_HEALTH_PORT`, and without that no port is opened. */
  healthPort?: number;
  /** The address to listen on. Default: `TENUTO_HEALTH_HOST`, or `127.0.0.1`. */
  healthHost?: string;
}

export const HEALTH_CHECKS = {
  healthPort: defineCheck<number>('a port, 0 to 65535', (value) => wholeNumber(0).accepts(value) && value <= 65_535),
  healthHost: nonEmptyText,
};
