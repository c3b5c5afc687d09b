import { proxyActivities, type ActivityInterfaceFor, type ActivityOptions } from '@temporalio/workflow';
import { brandedErrorClasses } from '../../src/util/errors.js';

/** Proxies the system worker's activities. Tenuto's errors mean that a request is wrong, so they are not retried. */
export function systemActivities<Activities>(options: Partial<ActivityOptions> = {}): ActivityInterfaceFor<Activities> {
  return proxyActivities<Activities>({
    startToCloseTimeout: '30s',
    ...options,
    retry: { maximumInterval: '10s', nonRetryableErrorTypes: [...brandedErrorClasses.keys()], ...options.retry },
  });
}
