import { UsageError } from '../../../util/errors.js';
import type { JsonObject } from '../../../util/json.js';
import { nonEmptyText, oneOf, type Reader, safeWholeNumber, segment, text } from '../../../util/validation/checks.js';
import { FieldReader, type Spelling, withoutUndefined } from '../../../util/validation/field-reader.js';
import { checkBlockId } from '../../blocks/node/client.js';
import { TARGET_KEYS, type TargetKind, targetKindOf } from '../actions/targets.js';
import type { Action, DeliveryRate } from '../actions/types.js';
import { positiveDuration } from '../triggers/read-seconds.js';
import { readParameters, readRunSettings } from '../triggers/read-trigger.js';
import { ACTION_VARIABLES, checkTemplate } from '../triggers/template.js';
import { checkTextPayload } from './delivery/json-template.js';
import { NOTIFICATION_BLOCKS } from './delivery/notification.js';

const TYPES = [
  'run-deployment',
  'pause-deployment',
  'resume-deployment',
  'cancel-flow-run',
  'suspend-flow-run',
  'resume-flow-run',
  'retry-flow-run',
  'pause-work-pool',
  'resume-work-pool',
  'pause-work-queue',
  'resume-work-queue',
  'pause-automation',
  'resume-automation',
  'call-webhook',
  'send-notification',
  'do-nothing',
] as const satisfies Action['type'][];

const SUBJECT = 'The action';
const NOTIFICATION_RATE = { limit: 10, perSeconds: 60 };
const WEBHOOK_RATE = { limit: 600, perSeconds: 60 };
const HIGHEST_LIMIT = 10_000;

function twoSegments(form: string): Reader<string> {
  return (value) => {
    if (/.\/./.test(text(value))) return value as string;
    throw new UsageError(`Write it as ${form}.`);
  };
}

const TARGET_READERS: Record<TargetKind, Reader<string>> = {
  deployment: twoSegments('FLOW/DEPLOYMENT'),
  'flow-run': nonEmptyText,
  'work-pool': segment,
  'work-queue': twoSegments('POOL/QUEUE'),
  automation: nonEmptyText,
};

/** Prefect's key for the same thing holds an id, which in Tenuto is the name. */
function ownOrPrefects(fields: FieldReader, own: string, prefects: string): string {
  return fields.has(prefects) && !fields.has(own) ? prefects : own;
}

function readTarget(fields: FieldReader, kind: TargetKind) {
  const key = TARGET_KEYS[kind];
  const written = ownOrPrefects(fields, key, `${key}Id`);
  const isNamed = fields.has(written);
  const usual = isNamed || kind !== 'flow-run' ? 'selected' : 'inferred';
  const source = fields.optional('source', oneOf(['selected', 'inferred'] as const)) ?? usual;
  if (source === 'selected' && !isNamed) {
    fields.refuse(key, 'It is required. To take it from the event, set "source" to "inferred".');
  }
  if (source === 'inferred' && isNamed)
    fields.refuse(written, 'An inferred target has no name. Remove it or "source".');
  return { source, [key]: fields.optional(written, TARGET_READERS[kind]) };
}

function readRate(input: unknown, spelling: Spelling): DeliveryRate {
  const fields = new FieldReader(input, spelling);
  const limit = fields.required('limit', 'the most messages in a period', safeWholeNumber(1));
  const perSeconds = fields.required('perSeconds', 'the period', positiveDuration);
  if (limit > HIGHEST_LIMIT) fields.refuse('limit', `It may be ${HIGHEST_LIMIT} at most. Shorten the period instead.`);
  fields.finish('The rate limit');
  return { limit, perSeconds };
}

function readDelivery(fields: FieldReader, readBlock: Reader<string>, usualRate: DeliveryRate) {
  const key = ownOrPrefects(fields, 'block', 'blockDocumentId');
  return {
    block: fields.required(key, 'TYPE/NAME of the block that holds the address', readBlock),
    rateLimit: fields.optional('rateLimit', (value) => readRate(value, fields.spelling)) ?? usualRate,
  };
}

const blockId: Reader<string> = (value) => checkBlockId(text(value));

function notificationBlock(value: unknown): string {
  const id = blockId(value);
  if (NOTIFICATION_BLOCKS.some((type) => id.startsWith(`${type}/`))) return id;
  throw new UsageError(`The block's type says where to send. Make it one of ${NOTIFICATION_BLOCKS.join(', ')}.`);
}

function template(value: unknown): string {
  checkTemplate(text(value), ACTION_VARIABLES);
  return value as string;
}

function readPayload(value: unknown): string | JsonObject {
  if (typeof value !== 'string') return readParameters(value, ACTION_VARIABLES);
  checkTextPayload(template(value));
  return value;
}

function readSettings(type: Action['type'], fields: FieldReader): object {
  if (type === 'run-deployment') return readRunSettings(fields, ACTION_VARIABLES);
  if (type === 'call-webhook') {
    return { ...readDelivery(fields, blockId, WEBHOOK_RATE), payload: fields.optional('payload', readPayload) };
  }
  if (type !== 'send-notification') return {};
  return {
    ...readDelivery(fields, notificationBlock, NOTIFICATION_RATE),
    subject: fields.optional('subject', template),
    body: fields.optional('body', template),
  };
}

export function readAction(input: unknown, spelling: Spelling): Action {
  const fields = new FieldReader(input, spelling);
  const type = fields.required('type', `one of ${TYPES.join(', ')}`, oneOf(TYPES));
  // With no valid type, the valid keys are unknown.
  fields.finish(SUBJECT, { checkKeys: false });
  const kind = targetKindOf(type);
  const action = { type, ...(kind && readTarget(fields, kind)), ...readSettings(type, fields) };
  fields.finish(SUBJECT);
  return withoutUndefined(action) as Action;
}
