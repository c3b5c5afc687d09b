import { connect, type Socket } from 'node:net';
import { type Claim, isProcessAlive } from './claims.js';
import { ServerError } from './errors.js';
import { type Intent, type SupervisorMessage, LOOPBACK, onMessage, send } from './protocol.js';

const HELLO_TIMEOUT_MS = 30_000;

export interface SupervisorCall {
  socket: Socket;
  answer: Exclude<SupervisorMessage, { type: 'hello' }>;
  /** Settles when the connection ends: `true` if the server was stopped on purpose. */
  ended: Promise<boolean>;
}

/** Asks the supervisor that made `claim`. Gives `undefined` if it is gone, or goes before it answers. */
export function callSupervisor(claim: Claim | undefined, intent: Intent): Promise<SupervisorCall | undefined> {
  if (!claim || !isProcessAlive(claim.pid)) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const socket = connect(claim.port, LOOPBACK);
    let greeted = false;
    let stopped = false;
    const ended = new Promise<boolean>((settle) => socket.once('close', () => settle(stopped)));
    void ended.then(() => resolve(undefined));

    socket.setTimeout(HELLO_TIMEOUT_MS, () => {
      const fix = `If process ${claim.pid} is suspended, resume or end it.`;
      reject(new ServerError(`The supervisor of the embedded server in ${claim.home} does not answer. ${fix}`));
      socket.destroy();
    });
    onMessage<SupervisorMessage>(socket, (message) => {
      if (message.type === 'hello' && message.token === claim.token) {
        greeted = true;
        socket.setTimeout(0);
      } else if (message.type === 'hello' || !greeted) {
        socket.destroy();
      } else {
        stopped ||= message.type === 'stopped';
        resolve({ socket, answer: message, ended });
      }
    });
    send(socket, { version: 1, token: claim.token, intent });
  });
}
