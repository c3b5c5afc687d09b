import type { JsonObject } from '../../util/json.js';
import { createEvent } from './create-event.js';
import { RESOURCE_ID, RESOURCE_NAME, type EventOrigin, type StateChange, type TenutoEvent } from './types.js';

export const stateEventName = (ofTask: boolean, stateName: string): string =>
  `prefect.${ofTask ? 'task' : 'flow'}-run.${stateName}`;

/** An attempt that is repeated after a lost worker reports its changes again, under the same ids. */
function idOf({ flowRun }: EventOrigin, { id, taskRun, runCount, name }: StateChange): string {
  return id ?? `${taskRun!.id}.${runCount}.${name}.${flowRun?.scheduledTime?.toString(36) ?? ''}`;
}

export function stateEvent(run: EventOrigin, change: StateChange): TenutoEvent {
  const { at, type, name, message, from = null, runCount, taskRun } = change;
  const subject = taskRun ?? run.flowRun!;
  const resource = {
    [RESOURCE_ID]: `prefect.${taskRun ? 'task' : 'flow'}-run.${subject.id}`,
    [RESOURCE_NAME]: subject.name,
    'prefect.run-count': String(runCount),
    'prefect.state-message': message ?? '',
    'prefect.state-name': name,
    'prefect.state-timestamp': new Date(at).toISOString(),
    'prefect.state-type': type,
  };
  const payload: JsonObject = {
    intended: { from, to: type },
    initial_state: from === null ? null : { type: from },
    validated_state: { type, name, ...(message !== undefined && { message }) },
  };
  const isFirstStart = type === 'RUNNING' && runCount === 1 && (from === 'PENDING' || from === 'SCHEDULED');
  const due = isFirstStart && !taskRun && run.deployment ? run.flowRun!.scheduledTime : undefined;
  if (due !== undefined) payload.expected_start_time = new Date(due).toISOString();
  const event = stateEventName(taskRun !== undefined, name);
  return createEvent({ id: idOf(run, change), event, resource, payload }, { ...run, taskRun }, at);
}
