import type { InjectedSinks } from '@temporalio/worker';
import type { Sinks } from '@temporalio/workflow';

/** Tenuto's sinks for a replay, in which none of them has anything to do. */
export const QUIET_SINKS: InjectedSinks<Sinks> = {
  tenuto: new Proxy({}, { get: () => ({ fn: () => undefined }) }),
};
