import type { Socket } from 'node:net';
import { join } from 'node:path';

export const LOOPBACK = '127.0.0.1';
export const RETENTION_DAYS = 30;

export function serverFiles(home: string): Record<'folder' | 'database' | 'log' | 'ports' | 'setUp', string> {
  const folder = join(home, 'server');
  const file = (name: string): string => join(folder, name);
  return {
    folder,
    database: file('temporal.db'),
    log: file('server.log'),
    ports: file('ports.json'),
    setUp: file('set-up.json'),
  };
}

export interface SupervisorOptions {
  home: string;
  binary: string;
  idleSeconds: number;
  preferredPort?: number;
}

export interface ServerInfo {
  address: string;
  uiUrl: string;
  binary: string;
  pid: number;
  /** The supervisor's process id. */
  keeperPid: number;
  /** Processes that use the server, besides the one that asks. */
  clients: number;
  /** `null` once `tenuto server start` has asked for the server to stay. */
  idleSeconds: number | null;
}

/** `use` holds the server for as long as the connection is open; `keep` holds it until `stop`. */
export type Intent = 'use' | 'keep' | 'status' | 'stop';

export interface SupervisorRequest {
  version: 1;
  token: string;
  intent: Intent;
}

export type SupervisorMessage =
  | { type: 'hello'; token: string }
  | { type: 'ready'; server: ServerInfo }
  | { type: 'failed'; message: string }
  | { type: 'stopped'; clients: number };

export function send(socket: Socket, message: SupervisorRequest | SupervisorMessage): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

const MAX_MESSAGE_LENGTH = 64 * 1024;

/** Reads lines of JSON, and hangs up on a peer that speaks anything else. */
export function onMessage<T>(socket: Socket, handle: (message: T) => void): void {
  let pending = '';
  socket.setNoDelay().setEncoding('utf8');
  // An error is followed by `close`, which both sides handle.
  socket.on('error', () => {});
  socket.on('data', (text: string) => {
    const lines = (pending + text).split('\n');
    pending = lines.pop()!;
    try {
      for (const line of lines) handle(JSON.parse(line) as T);
      if (pending.length > MAX_MESSAGE_LENGTH) socket.destroy();
    } catch {
      socket.destroy();
    }
  });
}
