import { testBackend } from './servers.js';

/** The events of each execution of a run, oldest execution first. */
export async function historiesOf(id: string) {
  const { temporal } = await testBackend();
  const histories = [];
  for (let runId: string | undefined, isFirst = true; isFirst || runId; isFirst = false) {
    const events = (await temporal.workflow.getHandle(id, runId).fetchHistory()).events!;
    histories.unshift(events);
    runId = events[0].workflowExecutionStartedEventAttributes!.continuedExecutionRunId || undefined;
  }
  return histories;
}

export async function activityTypesOf(id: string): Promise<string[]> {
  const events = (await historiesOf(id)).flat();
  return events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType?.name ?? []);
}

/** The names of the states that a run has been in. */
export async function stateNamesOf(id: string): Promise<string[]> {
  const { memo } = await (await testBackend()).temporal.workflow.getHandle(id).describe();
  const { states } = memo!.tenuto as { states: { type: string; name?: string }[] };
  return states.map(({ type, name }) => name ?? type[0] + type.slice(1).toLowerCase());
}
