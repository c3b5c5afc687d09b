/* Node's `fetch` ignores the proxy settings before Node 22.21, and later unless the process was started with a flag. */
import { once } from 'node:events';
import { type ClientRequest, type IncomingMessage, request as httpRequest, type RequestOptions } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { buffer } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { messageOf } from '../../util/errors.js';
import type { Environment } from '../settings.js';
import { hostOf, portOf, proxyFor } from './proxy-settings.js';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const SILENCE_MS = 15_000;

/** An address is no valid server name in TLS. */
const serverNameOf = (url: URL): string => (isIP(hostOf(url)) ? '' : url.hostname);

function send(url: URL, options: RequestOptions): ClientRequest {
  const all = { ...options, timeout: SILENCE_MS, agent: options.createConnection ? undefined : false };
  const request =
    url.protocol === 'https:' ? httpsRequest(url, { ...all, servername: serverNameOf(url) }) : httpRequest(url, all);
  request.on('timeout', () => request.destroy(new Error(`${url.host} was silent for ${SILENCE_MS / 1000} s`)));
  // Once there is a response, its stream reports the error.
  return request.on('error', () => undefined).end();
}

function sendToProxy(proxy: URL, method: string, path: string, host: string): ClientRequest {
  const credentials = Buffer.from(`${unescape(proxy.username)}:${unescape(proxy.password)}`).toString('base64');
  const headers = { host, ...(proxy.username && { 'proxy-authorization': `Basic ${credentials}` }) };
  return send(new URL(proxy.origin), { method, path, headers });
}

async function openTunnel(proxy: URL, url: URL): Promise<Socket> {
  const authority = `${url.hostname}:${portOf(url)}`;
  const request = sendToProxy(proxy, 'CONNECT', authority, authority);
  const [{ statusCode }, socket] = (await once(request, 'connect')) as [IncomingMessage, Socket];
  if (statusCode === 200) return socket.setTimeout(0);
  socket.destroy();
  throw new Error(`the proxy ${proxy.host} answered HTTP ${statusCode}`);
}

async function startRequest(url: URL, env: Environment): Promise<ClientRequest> {
  const proxy = proxyFor(url, env);
  if (!proxy) return send(url, {});
  if (url.protocol === 'http:') return sendToProxy(proxy, 'GET', url.origin + url.pathname + url.search, url.host);
  const socket = await openTunnel(proxy, url);
  const createConnection = () => connectTls({ socket, host: hostOf(url), servername: serverNameOf(url) });
  return send(url, { createConnection, headers: { host: url.host } });
}

async function follow(url: URL, env: Environment, redirectsLeft: number): Promise<Buffer> {
  const [response] = (await once(await startRequest(url, env), 'response')) as [IncomingMessage];
  const { statusCode = 0, headers } = response;
  if (statusCode === 200) return buffer(response);
  response.destroy();
  if (!REDIRECTS.includes(statusCode) || !headers.location) throw new Error(`HTTP ${statusCode}`);
  if (redirectsLeft === 0) throw new Error('too many redirects');
  return follow(new URL(headers.location, url), env, redirectsLeft - 1);
}

/** The content at a URL, through the proxy that the settings name. An error holds no credentials. */
export async function download(url: string, env: Environment): Promise<Buffer> {
  try {
    return await follow(new URL(url), env, MAX_REDIRECTS);
  } catch (error) {
    const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    throw new Error(`${url}: ${reason}`.replaceAll(/\/\/[^/\s]*@/g, '//'));
  }
}
