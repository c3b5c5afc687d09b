import { randomUUID } from 'node:crypto';
import { concurrency } from 'tenuto';
import { check, type Violation } from './check.js';
import type { Evidence } from './evidence.js';
import type { Trial } from './trial.js';
import { LIMITS, type Workload } from './workload.js';

export const SABOTAGED: Violation['guarantee'][] = ['results', 'repeats', 'limits', 'leaks', 'triggers', 'ticks'];

/** Temporal's reset throws a history away, so tasks whose results it held run again. */
async function rewind({ backend: { temporal, target } }: Workload, workflowId: string): Promise<void> {
  const handle = temporal.workflow.getHandle(workflowId);
  const { events } = await handle.fetchHistory();
  await temporal.workflowService.resetWorkflowExecution({
    namespace: target.namespace,
    workflowExecution: { workflowId, runId: (await handle.describe()).runId },
    workflowTaskFinishEventId: events!.find((event) => event.workflowTaskCompletedEventAttributes)!.eventId,
    reason: 'Sabotage',
    requestId: randomUUID(),
  });
}

/** Breaks each guarantee for real, with what any operator can do, and gives the evidence that follows. */
export async function sabotage({ workload, evidence, collectUntil }: Trial): Promise<Evidence> {
  const { limits, deployments, automations } = workload.client;
  const firstOf = (flow: string) => evidence.runs.find(({ flowName }) => flowName === flow)!;

  await rewind(workload, firstOf('child').id);
  // A slot is never given back, and the run that needs it never ends.
  await new Promise<void>((held) => void concurrency('whole', () => new Promise(() => held())));
  await limits.tags.update('narrow', { limit: LIMITS.tag + 2 });
  workload.startRun('limited');
  await automations.pause('triggered/main/emitted');
  workload.emit();
  await deployments.run('triggered/main', { parameters: { cause: workload.emitted[0] } });
  await deployments.run('ticked/main', { scheduledTime: new Date(firstOf('ticked').result as number) });

  return collectUntil((latest) => {
    const violations = check(latest);
    const hasDoubleFiring = violations.some((each) => each.guarantee === 'triggers' && each.message.includes('2 runs'));
    return hasDoubleFiring && SABOTAGED.every((broken) => violations.some(({ guarantee }) => guarantee === broken));
  });
}
