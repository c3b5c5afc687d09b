import type { ActivityInterceptorsFactory } from '@temporalio/worker';
import { addTaskEndListener } from '../task/end-listeners.js';
import { recordAssets } from './record.js';

/** Records the assets of each task run in an activity: alone, local, in a batch, or nested in another task. */
export const assetInterceptor: ActivityInterceptorsFactory = (activity) => ({
  inbound: {
    execute(input, next) {
      addTaskEndListener(activity, recordAssets);
      return next(input);
    },
  },
});
