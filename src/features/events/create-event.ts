import { RESOURCE_ID, RESOURCE_NAME, RESOURCE_ROLE } from './types.js';
import type { RelatedResource, EventOrigin, TenutoEvent } from './types.js';

export type EventDraft = Pick<TenutoEvent, 'id' | 'event' | 'resource'> &
  Partial<Pick<TenutoEvent, 'related' | 'payload' | 'occurred'>>;

const relate = (kind: string, id: string, name: string, role = kind): RelatedResource => ({
  [RESOURCE_ID]: `prefect.${kind}.${id}`,
  [RESOURCE_ROLE]: role,
  [RESOURCE_NAME]: name,
});

export function relatedResources(run: EventOrigin): RelatedResource[] {
  const { flowRun, taskRun, deployment, workPool, workQueue, trigger } = run;
  const related: RelatedResource[] = [];
  if (flowRun) related.push(relate('flow-run', flowRun.id, flowRun.name));
  if (flowRun) related.push(relate('flow', flowRun.flowName, flowRun.flowName));
  if (taskRun) related.push(relate('task-run', taskRun.id, taskRun.name));
  if (taskRun) related.push(relate('task', taskRun.taskName, taskRun.taskName));
  if (deployment) related.push(relate('deployment', deployment, deployment.slice(deployment.lastIndexOf('/') + 1)));
  if (workPool && workQueue) related.push(relate('work-queue', `${workPool}/${workQueue}`, workQueue));
  if (workPool) related.push(relate('work-pool', workPool, workPool));
  for (const tag of new Set(run.tags)) related.push({ [RESOURCE_ID]: `prefect.tag.${tag}`, [RESOURCE_ROLE]: 'tag' });
  if (trigger) related.push(relate('automation', trigger.automation, trigger.name, 'creator'));
  return related;
}

/** Completes an event with its times, and with the resources of the run that it comes from. */
export function createEvent(draft: EventDraft, run: EventOrigin = {}, now = Date.now()): TenutoEvent {
  const { id, event, resource, related = [], payload = {} } = draft;
  const received = new Date(now).toISOString();
  const ofRun = relatedResources(run).filter((other) => other[RESOURCE_ID] !== resource[RESOURCE_ID]);
  return {
    id,
    event,
    occurred: draft.occurred ?? received,
    received,
    resource,
    related: [...related, ...ofRun],
    payload,
    ...(run.trigger && { causes: run.trigger.causes }),
  };
}
