/*
 * Temporal's messages are UTF-8, with limits on sizes. The SDK checks neither: half an emoji in a completion ends its
 * worker, and the server refuses an oversized command on every retry. Values are payloads of JSON, which escapes such
 * halves, and are never changed here.
 */
import type { ConnectionLike } from '@temporalio/client';
import type { Payload } from '@temporalio/common';
import { UsageError } from '../../util/errors.js';
import { explainIllFormed, isWellFormed, toWellFormed, truncate } from '../../util/well-formed.js';
import { explainLongId } from '../../util/fit-id.js';
import { fitText } from '../../util/fit-json.js';
import { fitKeywords } from '../../core/runs/fit-keywords.js';
import { SEARCH_ATTRIBUTES } from '../../core/runs/search-attributes.js';

const MAX_TEXT_LENGTH = 32_000;
/** The SDK's core cannot decode a message that is nested 100 deep. */
const MAX_CAUSES = 20;
/** The server's defaults. New ids are held to 255 bytes where they are made, but runs of 0.1.0 may have longer ones. */
const MAX_BYTES = { id: 1000, summary: 400, details: 20_000 };

/** The fields in which other text would mean another thing. */
const IDENTITIES = new Map([
  ['workflowId', 'The run id'],
  ['childWorkflowId', 'The run id'],
  ['workflowType', 'The flow name'],
  ['activityId', 'The activity id'],
  ['activityType', 'The task name'],
  ['taskQueue', 'The task queue'],
  ['signalName', 'The signal name'],
]);

type Message = Record<string, unknown>;

const isMessage = (value: unknown): value is Message =>
  typeof value === 'object' && value !== null && !ArrayBuffer.isView(value);

function identityProblem(subject: string, value: unknown): string | undefined {
  const text = isMessage(value) ? value.name : value;
  if (typeof text !== 'string') return undefined;
  if (!isWellFormed(text)) return explainIllFormed(subject, text);
  return explainLongId(subject, text, MAX_BYTES.id);
}

/** For a payload that the server or its UI reads as text. */
function fitPayload(payload: Payload | null | undefined, fit: (value: string | unknown[]) => unknown): void {
  if (!payload?.data || Buffer.from(payload.metadata?.encoding ?? []).toString() !== 'json/plain') return;
  const json = Buffer.from(payload.data).toString();
  const value: unknown = JSON.parse(json);
  if (typeof value !== 'string' && !Array.isArray(value)) return;
  const fitted = JSON.stringify(fit(value));
  if (fitted !== json) payload.data = Buffer.from(fitted);
}

const textWithin = (maxBytes: number) => (value: unknown) => fitText(String(value), maxBytes);

function mend(message: Message, problems: string[], causes: number): void {
  for (const key of Object.keys(message)) {
    const value = message[key];
    const subject = IDENTITIES.get(key);
    const problem = subject && identityProblem(subject, value);
    if (problem) problems.push(problem);
    if (typeof value === 'string') {
      // A list query is as long as it needs to be.
      const mended = toWellFormed(key === 'query' ? value : truncate(value, MAX_TEXT_LENGTH));
      if (mended !== value) message[key] = mended;
    } else if (key === 'cause' && causes >= MAX_CAUSES) {
      message.cause = undefined;
    } else if (isMessage(value)) {
      if (Object.hasOwn(SEARCH_ATTRIBUTES, key)) fitPayload(value, fitKeywords);
      if (key === 'userMetadata') {
        fitPayload(value.summary as Payload | undefined, textWithin(MAX_BYTES.summary));
        fitPayload(value.details as Payload | undefined, textWithin(MAX_BYTES.details));
      }
      mend(value, problems, key === 'cause' ? causes + 1 : causes);
    }
    if (isWellFormed(key)) continue;
    message[toWellFormed(key)] = message[key];
    delete message[key];
  }
}

/**
 * Makes every text in one of Temporal's messages well formed and bounded, in place. If an id or a name is not, this
 * returns the reason, and the message should not be sent.
 */
export function mendText(message: object): string | undefined {
  const problems: string[] = [];
  mend(message as Message, problems, 0);
  return problems[0];
}

const mendedServices = new WeakSet<object>();

/** Applies `mendText` to each request on a connection of Tenuto's own. */
export function mendRequests({ workflowService }: Pick<ConnectionLike, 'workflowService'>): void {
  if (mendedServices.has(workflowService)) return;
  mendedServices.add(workflowService);
  const service = workflowService as unknown as Message;
  for (const name in service) {
    const call = service[name];
    if (typeof call !== 'function' || !/Workflow|Activity|TaskQueue|MultiOperation/.test(name)) continue;
    service[name] = (request: object, ...rest: unknown[]): unknown => {
      const problem = mendText(request);
      return problem ? Promise.reject(new UsageError(problem)) : call.call(service, request, ...rest);
    };
  }
}
