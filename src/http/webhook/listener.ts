import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Backend } from '../../platform/backend.js';
import { warnOfEvents } from '../../features/events/node/log-writer.js';
import { BacklogFullError } from '../../features/events/errors.js';
import { acceptEvent, acceptEvents } from '../../features/events/node/publish.js';
import { messageOf, UsageError } from '../../util/errors.js';
import { percentDecoded, readRequest } from './read-request.js';

const EVENTS_IN_A_REQUEST = 1000;
const RETRY_AFTER_SECONDS = '30';
const REQUEST_TIMEOUT_MS = 30_000;

export interface ListenerOptions {
  token: string;
  host: string;
  port: number;
  maxBytes: number;
}

type Answer = [status: number, body: object, headers?: OutgoingHttpHeaders];

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

function hasToken({ headers }: IncomingMessage, token: string): boolean {
  const [, given = ''] = /^Bearer +(.+)$/i.exec(headers.authorization ?? '') ?? [];
  return timingSafeEqual(digest(given), digest(token));
}

/** Nothing if it is too long. The rest is then read and dropped, so that the sender gets to see the answer. */
function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let bytes = 0;
    request.on('data', (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes > maxBytes) resolve(undefined);
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new UsageError('The request was cut short.')));
  });
}

async function answer(backend: Backend, request: IncomingMessage, options: ListenerOptions): Promise<Answer> {
  if (!hasToken(request, options.token)) {
    return [401, { error: 'Send the header "Authorization: Bearer <token>".' }, { 'www-authenticate': 'Bearer' }];
  }
  const [path, name, query] = /^\/(?:events(?:\/([^/?]+))?\/?)?(?:\?(.*))?$/.exec(request.url ?? '') ?? [];
  if (path === undefined) return [404, { error: 'Post to /events, or to /events/<name>.' }];
  if (request.method !== 'POST') return [405, { error: 'Use POST.' }, { allow: 'POST' }];
  const body = await readBody(request, options.maxBytes);
  if (!body) return [413, { error: `The body is longer than ${options.maxBytes} bytes.` }];
  const { headers } = request;
  const events = readRequest({ name: name && percentDecoded(name), query: new URLSearchParams(query), headers, body });
  if (!Array.isArray(events)) return [202, await acceptEvent(backend, events)];
  if (events.length > EVENTS_IN_A_REQUEST)
    return [413, { error: `Send at most ${EVENTS_IN_A_REQUEST} events at once.` }];
  return [202, await acceptEvents(backend, events)];
}

function answerError(error: unknown): Answer {
  if (error instanceof UsageError) return [400, { error: error.message }];
  if (error instanceof BacklogFullError) return [429, { error: error.message }, { 'retry-after': RETRY_AFTER_SECONDS }];
  warnOfEvents('accept an event', error);
  return [503, { error: 'The event could not be stored. Send it again, with the same id.' }];
}

/** Takes events over HTTP. It answers 202 only when they are stored. */
export async function startListener(backend: Backend, options: ListenerOptions) {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, async (request, response) => {
    const [status, body, headers] = await answer(backend, request, options).catch(answerError);
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(`${JSON.stringify(body)}\n`);
  });
  await once(server.listen(options.port, options.host), 'listening').catch((error: unknown) => {
    throw new UsageError(`Cannot listen (${messageOf(error)}). Choose another --port or --host.`);
  });
  const { address, family, port } = server.address() as AddressInfo;
  return {
    url: `http://${family === 'IPv6' ? `[${address}]` : address}:${port}/events`,
    /** Finishes the requests under way. */
    close: (): Promise<unknown> => new Promise((resolve) => server.close(resolve)),
  };
}
