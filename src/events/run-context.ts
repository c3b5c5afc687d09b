import type { FlowRunRef } from '../runs/protocol.js';
import type { RunContext } from './types.js';

export function contextOfFlowRun(run: Partial<FlowRunRef> & Pick<FlowRunRef, 'id' | 'name' | 'flowName'>): RunContext {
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
