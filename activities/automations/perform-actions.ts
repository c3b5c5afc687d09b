import { describeAction, findResource, targetKindOf } from '../../src/features/automations/actions/targets.js';
import type {
  ActionBatch,
  ActionResult,
  NotificationAction,
  PendingAction,
  WebhookAction,
} from '../../src/features/automations/actions/types.js';
import { type Delivery, NotDeliveredYetError } from '../../src/features/automations/node/delivery/delivery.js';
import { sendNotification } from '../../src/features/automations/node/delivery/notification.js';
import { callWebhook } from '../../src/features/automations/node/delivery/webhook.js';
import { type FiringContext, templateVariables } from '../../src/features/automations/template-variables.js';
import { unsealBlock } from '../../src/features/blocks/node/client.js';
import { publishEvents } from '../../src/features/events/node/publish.js';
import { runUiUrl } from '../../src/features/flow-runs/ui-url.js';
import type { Backend } from '../../src/platform/backend.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { messageOf, NotFoundError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { withoutUndefined } from '../../src/util/validation/field-reader.js';
import { withConfirmedEnds } from './confirm-end.js';
import { CONTROLS } from './control-actions.js';
import { firingEvent } from './firing-event.js';
import { resultOfError, startTriggeredRun } from './start-triggered-run.js';

async function deliver(
  backend: Backend,
  action: NotificationAction | WebhookAction,
  pending: PendingAction,
  context: FiringContext & { messageId: string },
): Promise<void> {
  const { block } = action;
  // The block may yet be saved, and another worker may have its key.
  const { fields } = await unsealBlock(backend, block).catch((error: unknown) => {
    throw new NotDeliveredYetError(messageOf(error));
  });
  const event = pending.events.at(-1);
  const run = event && findResource(event, 'flow-run');
  const delivery: Delivery = {
    block,
    fields,
    firingId: pending.id,
    messageId: context.messageId,
    folded: pending.folded,
    reached: pending.reached,
    variables: templateVariables(pending, context),
    runUrl: run && context.runUrl(run.id),
  };
  await (action.type === 'call-webhook' ? callWebhook(action, delivery) : sendNotification(action, delivery));
}

function targetOf({ action }: ActionBatch, { target }: PendingAction): string {
  if (target !== undefined) return target;
  const kind = targetKindOf(action.type)!.replace('-', ' ');
  throw new NotFoundError(`The event names no ${kind} to act on. Name one in the action, or narrow the trigger.`);
}

async function act(backend: Backend, batch: ActionBatch, fired: PendingAction): Promise<ActionResult> {
  const { automation: name, index, action } = batch;
  const pending = await withConfirmedEnds(backend, fired);
  const { id, folded, causes } = pending;
  const context = {
    id,
    folded,
    automation: { id: name, name },
    runUrl: (run: string) => runUiUrl(backend.target, run),
  };
  if (action.type === 'run-deployment') {
    const run = { ...action, deployment: targetOf(batch, pending), key: `${id}-${index}`, causes };
    return startTriggeredRun(backend, pending, run, context);
  }
  if ('block' in action) await deliver(backend, action, pending, { ...context, messageId: `${id}-${index}` });
  else if (action.type !== 'do-nothing') await CONTROLS[action.type](backend, targetOf(batch, pending), pending);
  return { outcome: 'done' };
}

function resultOfFailure(error: unknown, { isLastTry, attempts }: PendingAction): ActionResult {
  const result = resultOfError(error);
  if (result.outcome === 'failed') return result;
  if (isLastTry) return { outcome: 'failed', error: `${result.error} It was given up at attempt ${attempts}.` };
  if (!(error instanceof NotDeliveredYetError)) return result;
  return { ...result, retryAfterSeconds: error.retryAfterSeconds, reached: error.reached };
}

/** Makes one attempt, and publishes an event unless another is to follow. */
async function performAction(backend: Backend, batch: ActionBatch, pending: PendingAction): Promise<ActionResult> {
  const { automation: name, index, action } = batch;
  const { id, target, attempts } = pending;
  const result = await act(backend, batch, pending).catch((error: unknown) => resultOfFailure(error, pending));
  const error = 'error' in result ? result.error : undefined;
  if (result.outcome === 'failed' || (result.outcome === 'retrying' && attempts === 1)) {
    const fate = result.outcome === 'failed' ? 'failed' : 'will be tried again';
    logWarning(`The action "${describeAction(action, target)}" of the automation "${name}" ${fate}: ${error}`);
  }
  if (result.outcome === 'retrying') return result;
  const flowRunId = result.outcome === 'started' ? result.flowRunId : undefined;
  const details = {
    firing_id: id,
    action_index: index,
    action_type: action.type,
    target,
    flow_run_id: flowRunId,
    error,
  };
  const source = { ...pending, key: `${id}/${index}/${target}`, automation: { id: name, name } };
  const event = error === undefined ? 'action.executed' : 'action.failed';
  await publishEvents(backend, [firingEvent(source, event, withoutUndefined(details) as JsonObject)]);
  return result;
}

export const performActions = (backend: Backend, batch: ActionBatch): Promise<ActionResult[]> =>
  Promise.all(batch.pending.map((pending) => performAction(backend, batch, pending)));
