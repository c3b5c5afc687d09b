// Before Node 26, this runs on Node's loader thread. These hooks supply a file's source, which tsx's hooks then compile.
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';

let port: MessagePort;
const sources = new Map<string, string>();

function sourceAt(url: string): string | undefined {
  for (let received = receiveMessageOnPort(port); received; received = receiveMessageOnPort(port)) {
    sources.set(...(received.message as [string, string]));
  }
  return url.startsWith('file:') ? sources.get(fileURLToPath(url)) : undefined;
}

export const initialize: InitializeHook<MessagePort> = (given) => {
  port = given;
};

/** Flows get the Tenuto that runs them, even in a folder that has another or none. */
export const resolve: ResolveHook = (specifier, context, next) =>
  next(specifier, /^tenuto($|\/)/.test(specifier) ? { ...context, parentURL: import.meta.url } : context);

export const load: LoadHook = (url, context, next) => {
  const source = sourceAt(url);
  return source === undefined ? next(url, context) : { format: 'module', source, shortCircuit: true };
};
