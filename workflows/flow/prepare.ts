import { workflowInfo } from '@temporalio/workflow';
import type { Json } from '../../src/util/json.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { ACTIVITY, type Prepared, type PrepareRequest } from '../../src/core/runs/protocol.js';
import { askNode } from '../engine/commands.js';

/** A bundle that pins no `code`, such as that of a replay check, stands in for any version. */
export const preparedByStarter = ({ ready }: Launch, code: string | undefined): Prepared | undefined =>
  code === undefined || code === ready?.code ? ready?.prepared : undefined;

export function prepare(parameters: Json, given: Launch): Promise<Prepared> {
  const { workflowId: flowRunId, workflowType: flowName, startTime } = workflowInfo();
  const launch = { ...given, carried: undefined, ready: undefined };
  const scheduledTime = launch.scheduledTime ?? startTime.getTime();
  const request: PrepareRequest = { flowRunId, flowName, parameters, launch, scheduledTime };
  return askNode(ACTIVITY.prepare, request);
}
