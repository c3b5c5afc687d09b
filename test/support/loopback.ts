import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { afterFile } from './cleanup.js';

/** Has `server` listen on loopback until the end of the test file, and gives its port. */
export async function listen(server: Server, port = 0): Promise<number> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  afterFile(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as AddressInfo).port;
}

/** A loopback port that was ours a moment ago, and on which nothing listens now: any, or the first from `first` up. */
export async function closedPort(first = 0): Promise<number> {
  const server = createServer();
  const port = await listen(server, first).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EADDRINUSE') throw error;
  });
  if (!port) return closedPort(first + 1);
  await once(server.close(), 'close');
  return port;
}
