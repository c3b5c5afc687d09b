import { createServer, type IncomingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { listen } from './loopback.js';

export interface ReceivedRequest {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
  at: number;
}

export type Answer = [status: number, headers?: Record<string, string>, body?: string];

/** A loopback server that keeps its requests. It gives `answers` in turn, and then 200. */
export async function webReceiver(...answers: Answer[]): Promise<{ url: string; requests: ReceivedRequest[] }> {
  const requests: ReceivedRequest[] = [];
  const server = createServer(async (request, response) => {
    const { method = '', url = '', headers } = request;
    requests.push({ method, url, headers, body: await text(request), at: Date.now() });
    const [status, answerHeaders, body = 'ok'] = answers.shift() ?? [200];
    response.writeHead(status, answerHeaders).end(body);
  });
  return { url: `http://127.0.0.1:${await listen(server)}/hooks/s3cret-path`, requests };
}
