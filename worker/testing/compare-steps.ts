import { isDeepStrictEqual } from 'node:util';
import { defaultPayloadConverter, type Payload, type PayloadCodec } from '@temporalio/common';
import type { History } from '@temporalio/common/proto-utils';
import type { TaskRequest } from '../../src/core/runs/protocol.js';
import { stepKey } from '../../src/core/runs/replay-steps.js';
import { decodePayload } from '../../src/platform/storage/encoded-store.js';

const SHOWN_LENGTH = 120;

interface RecordedStep {
  key: string;
  label: string;
  payload: Payload | undefined;
}

function stepsOf({ events }: History): RecordedStep[] {
  return (events ?? []).flatMap((event): RecordedStep[] => {
    const {
      activityTaskScheduledEventAttributes: task,
      startChildWorkflowExecutionInitiatedEventAttributes: flow,
      workflowExecutionCompletedEventAttributes: end,
    } = event;
    if (task && !task.activityType?.name?.startsWith('tenuto:')) {
      const label = `The arguments of task "${task.activityType?.name}" differ`;
      return [{ key: stepKey('task', task.activityId!), label, payload: task.input?.payloads?.[0] }];
    }
    if (flow) {
      const label = `The parameters of subflow "${flow.workflowType?.name}" differ`;
      return [{ key: stepKey('flow', flow.workflowId!), label, payload: flow.input?.payloads?.[0] }];
    }
    return end ? [{ key: stepKey('result'), label: 'The result differs', payload: end.result?.payloads?.[0] }] : [];
  });
}

/** Of a task's request, only the arguments are the flow's doing. */
function argumentsOf(value: unknown): unknown {
  const { runs, shared, calls, idPrefix } = (value ?? {}) as Partial<TaskRequest>;
  if (!runs || idPrefix === undefined) return value;
  const each = runs.map(({ args }) => args);
  if (calls) return { each, shared: [shared?.args, ...calls.map((call) => call.shared?.args)] };
  return shared ? { each, shared: shared.args } : each.length === 1 ? each[0] : each;
}

/** An error's stack changes with any edit above the line that made it. */
const isStack = (value: unknown): boolean => typeof value === 'string' && /\n {4}at /.test(value);

function comparable(json: string | undefined): unknown {
  return json && argumentsOf(JSON.parse(json, (_, value: unknown) => (isStack(value) ? '(stack)' : value)));
}

/** Each value from shortly before the first place where the two differ. */
function excerpts(...values: [unknown, unknown]): string[] {
  const [a = '', b = ''] = values.map((value) => JSON.stringify(value) ?? 'nothing');
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const from = Math.max(0, same - SHOWN_LENGTH / 2);
  const to = from + SHOWN_LENGTH;
  return [a, b].map((text) => (from > 0 ? '…' : '') + text.slice(from, to) + (text.length > to ? '…' : ''));
}

/** Describes the first step that carries something else in the replay than in the history. */
export async function firstDifference(
  history: History,
  replayed: ReadonlyMap<string, string | undefined>,
  codecs: readonly PayloadCodec[],
): Promise<string | undefined> {
  for (const { key, label, payload } of stepsOf(history)) {
    if (!replayed.has(key)) return `${label}: the flow no longer gets there.`;
    const recorded = payload && defaultPayloadConverter.fromPayload(await decodePayload(codecs, payload));
    const [then, now] = [JSON.stringify(recorded), replayed.get(key)].map(comparable);
    if (!isDeepStrictEqual(then, now)) return `${label}: it was ${excerpts(then, now).join(', and is now ')}.`;
  }
  return undefined;
}
