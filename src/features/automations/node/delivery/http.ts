import { unescape } from 'node:querystring';
import { ownVersion } from '../../../../platform/own-version.js';
import { TenutoError } from '../../../../util/errors.js';
import { type Delivery, DELIVERY_TIMEOUT_MS, errorCode, NotDeliveredYetError, unusableBlock } from './delivery.js';

const ANSWER_BYTES_READ = 4096;

export interface OutgoingRequest {
  url: URL;
  method?: string;
  headers?: Headers;
  contentType?: string;
  body?: string;
  /** For a service that reports its failures in the text of a 200. */
  statusIn?(answer: string): number | undefined;
}

export function addressOf(delivery: Delivery): URL {
  const address = String(delivery.fields.url ?? delivery.fields.value).trim();
  if (/^https?:\/\//i.test(address) && URL.canParse(address)) return new URL(address);
  throw unusableBlock(delivery, 'an http or https address, as its value or as the field "url"');
}

/** `Retry-After` is seconds or a date. */
function secondsToWait(header: string | null): number | undefined {
  if (header === null) return undefined;
  const seconds = /^\d+(\.\d+)?$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return Number.isFinite(seconds) ? Math.max(0, seconds) : undefined;
}

async function startOfAnswer({ body }: Response): Promise<string> {
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of body ?? []) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length >= ANSWER_BYTES_READ) break;
    }
  } catch {
    // The status has told what became of the message.
  }
  return bytes.toString('utf8', 0, ANSWER_BYTES_READ);
}

/** Slack's and Discord's codes. Any other answer may quote the request. */
function codeIn(answer: string, { fields }: Delivery): string {
  const code = /^[a-z]+(?:_[a-z]+){1,5}$/.exec(answer)?.[0] ?? /"code": ?(\d{1,6})\b/.exec(answer)?.[1];
  return code === undefined || JSON.stringify(fields).includes(code) ? '' : ` (${code})`;
}

function headersOf({ url, headers: own, contentType = 'application/json', body }: OutgoingRequest, delivery: Delivery) {
  const headers = new Headers({ 'user-agent': `Tenuto/${ownVersion()}` });
  if (body !== undefined) headers.set('content-type', contentType);
  if (url.username || url.password) {
    const credentials = `${unescape(url.username)}:${unescape(url.password)}`;
    headers.set('authorization', `Basic ${Buffer.from(credentials).toString('base64')}`);
  }
  for (const [name, value] of own ?? []) headers.set(name, value);
  headers.set('idempotency-key', delivery.messageId);
  headers.set('tenuto-firing-id', delivery.firingId);
  headers.set('tenuto-folded', String(delivery.folded));
  return headers;
}

/** Follows no redirect, which would take the message and its credentials to an address that the block does not name. */
export async function sendRequest(request: OutgoingRequest, delivery: Delivery): Promise<void> {
  const { method = 'POST', body } = request;
  const subject = `The address in the block "${delivery.block}"`;
  const headers = headersOf(request, delivery);
  // `fetch` refuses an address with credentials.
  const url = Object.assign(new URL(request.url), { username: '', password: '' });
  const signal = AbortSignal.timeout(DELIVERY_TIMEOUT_MS);
  const response = await fetch(url, { method, headers, body, signal, redirect: 'manual' }).catch((error: unknown) => {
    const why = signal.aborted ? `no answer in ${DELIVERY_TIMEOUT_MS / 1000} s` : errorCode(error);
    throw new NotDeliveredYetError(`${subject} could not be reached${why ? ` (${why})` : ''}.`);
  });
  const answer = await startOfAnswer(response);
  const status = (response.ok && request.statusIn?.(answer)) || response.status;
  if (status < 300) return;
  const answered = `${subject} answered ${status}${codeIn(answer, delivery)}`;
  if (status < 400) throw new TenutoError(`${answered}, and redirects are not followed. Save the final address.`);
  if (status < 500 && ![408, 425, 429].includes(status)) {
    throw new TenutoError(`${answered}. Check the block, and the action's templates.`);
  }
  throw new NotDeliveredYetError(`${answered}.`, secondsToWait(response.headers.get('retry-after')));
}
