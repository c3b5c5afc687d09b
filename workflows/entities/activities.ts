import { proxyActivities, type ActivityInterfaceFor, type ActivityOptions } from '@temporalio/workflow';
import { brandedErrorClasses } from '../../src/util/errors.js';

/** The activities of `activities/system`. Tenuto's own errors say that a request is wrong, so they are not retried. */
export function systemActivities<Activities>(options: Partial<ActivityOptions> = {}): ActivityInterfaceFor<Activities> {
  return proxyActivities<Activities>({
    startToCloseTimeout: '30s',
    ...options,
    retry: { maximumInterval: '10s', nonRetryableErrorTypes: [...brandedErrorClasses.keys()], ...options.retry },
  });
}
