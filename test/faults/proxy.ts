import { connect, createServer, type Socket } from 'node:net';
import { listen } from '../support/loopback.js';

export interface Proxy {
  address: string;
  /** Until the function that it returns is called, no byte passes. Every connection is dropped, at once or then. */
  cut(isSilent: boolean): () => void;
}

/** A loopback proxy to the trial's own server. `port` gives nothing while that is down. */
export async function startProxy(port: () => number | undefined): Promise<Proxy> {
  const sockets = new Set<Socket>();
  let state: 'open' | 'silent' | 'closed' = 'open';
  const dropAll = (): void => sockets.forEach((socket) => socket.destroy());

  function forward(from: Socket, to: Socket): void {
    sockets.add(from.setNoDelay());
    from.on('data', (bytes) => state === 'open' && to.write(bytes));
    from
      .on('error', () => {})
      .on('close', () => {
        sockets.delete(from);
        return to.destroy();
      });
  }

  const server = createServer((near) => {
    const target = port();
    if (state === 'closed' || target === undefined) return void near.destroy();
    const far = connect(target, '127.0.0.1');
    forward(near, far);
    forward(far, near);
  });
  return {
    address: `127.0.0.1:${await listen(server)}`,
    cut(isSilent) {
      state = isSilent ? 'silent' : 'closed';
      if (!isSilent) dropAll();
      return () => {
        dropAll();
        state = 'open';
      };
    },
  };
}
