import type { JsonObject } from '../json.js';
import { createEvent } from './create-event.js';
import { RESOURCE_ID, RESOURCE_NAME, type RunContext, type TenutoEvent } from './types.js';

const LONGEST_MESSAGE = 2000;

/** A change of state in brief. Most are never looked at, so the event is built only when one is. */
export interface StateChange {
  /** The same each time that this change is reported. */
  id: string;
  at: number;
  type: string;
  name: string;
  message?: string;
  /** The type of the state before. */
  from?: string;
  runCount: number;
  /** Present when it is a task run that changed, and not the flow run. */
  taskRun?: RunContext['taskRun'];
  /** On the first start of a run that was due at a set time. */
  expectedStartTime?: string;
}

export const shortened = (message: string | undefined): string | undefined => message?.slice(0, LONGEST_MESSAGE);

export const stateEventName = ({ taskRun, name }: StateChange): string =>
  `prefect.${taskRun ? 'task' : 'flow'}-run.${name}`;

export function stateEvent(run: RunContext, change: StateChange): TenutoEvent {
  const { id, at, type, name, message, from = null, runCount, taskRun, expectedStartTime } = change;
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
    ...(expectedStartTime !== undefined && { expected_start_time: expectedStartTime }),
  };
  return createEvent({ id, event: stateEventName(change), resource, payload }, { ...run, taskRun }, at);
}
