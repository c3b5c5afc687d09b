import type { FlowRunRef } from '../../core/runs/protocol.js';
import type { EventOrigin } from './types.js';

export function contextOfFlowRun(run: Partial<FlowRunRef> & Pick<FlowRunRef, 'id' | 'name' | 'flowName'>): EventOrigin {
  const { id, name, flowName, scheduledTime, deployment, workPool, workQueue, tags, trigger } = run;
  return {
    flowRun: { id, name, flowName, scheduledTime },
    deployment: deployment?.name,
    workPool,
    workQueue,
    tags,
    trigger,
  };
}
