import type { JsonObject } from '../../../../util/json.js';
import type { WebhookAction } from '../../actions/types.js';
import { renderParameters } from '../../triggers/parameters.js';
import { renderText } from '../../triggers/template.js';
import { type Delivery, unusableBlock } from './delivery.js';
import { addressOf, sendRequest } from './http.js';
import { isJsonTemplate } from './json-template.js';

const METHODS = ['POST', 'PUT', 'PATCH', 'DELETE', 'GET'];

const WHOLE_FIRING = {
  id: '{{ firing.id }}',
  automation: '{{ automation.id }}',
  firedAt: '{{ firing.triggered }}',
  reason: '{{ firing.reason }}',
  labels: '{{ labels }}',
  folded: '{{ firing.folded }}',
  events: '{{ events }}',
};

function bodyOf({ payload = WHOLE_FIRING }: WebhookAction, { variables }: Delivery) {
  if (typeof payload !== 'string') {
    return { body: JSON.stringify(renderParameters(payload as JsonObject, () => variables)) };
  }
  const contentType = isJsonTemplate(payload) ? 'application/json' : 'text/plain; charset=utf-8';
  return { body: renderText(payload, variables), contentType };
}

function headersIn(delivery: Delivery): Headers {
  const { headers } = delivery.fields;
  try {
    // A field from the command line is text.
    return new Headers(((typeof headers === 'string' ? JSON.parse(headers) : headers) ?? {}) as Record<string, string>);
  } catch {
    throw unusableBlock(delivery, '"headers" to be a mapping of header names to single lines of ASCII');
  }
}

/** The address, the method and the headers come from the block alone, and are no templates. */
export async function callWebhook(action: WebhookAction, delivery: Delivery): Promise<void> {
  const method = String(delivery.fields.method ?? 'POST').toUpperCase();
  if (!METHODS.includes(method)) throw unusableBlock(delivery, `"method" to be one of ${METHODS.join(', ')}`);
  const request = { url: addressOf(delivery), method, headers: headersIn(delivery) };
  await sendRequest({ ...request, ...(method !== 'GET' && bodyOf(action, delivery)) }, delivery);
}
