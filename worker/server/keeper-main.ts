// The program that `spawnKeeper` runs. It exits at once if another keeper owns the home.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { callKeeper } from './call-keeper.js';
import { type Claim, latestClaim, tryClaim } from './claims.js';
import { Keeper } from './keeper.js';
import { type KeeperOptions, type KeeperRequest, LOOPBACK, onMessage, send, serverFiles } from './protocol.js';

const HOME_CHECK_MS = 1_000;

const options = JSON.parse(process.argv[2]!) as KeeperOptions;
const { home } = options;
const token = randomUUID();
// The pipe closes when the process that started this one has what it needs.
process.stderr.on('error', () => {});

const listener = createServer().listen(0, LOOPBACK);
await once(listener, 'listening');
const claim: Claim = { version: 1, home, pid: process.pid, port: (listener.address() as AddressInfo).port, token };

const previous = latestClaim(home);
if ((await callKeeper(previous.claim, 'status')) || !tryClaim(previous.number + 1, claim)) process.exit(0);

const keeper = new Keeper(options);
listener.on('connection', (socket) =>
  onMessage<KeeperRequest>(socket, (request) => {
    if (request.token !== token) return void socket.destroy();
    send(socket, { type: 'hello', token });
    void keeper.accept(socket, request.intent);
  }),
);
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => void keeper.stop());

// A deleted or replaced home takes its server with it. A deleted claim is only written again.
setInterval(() => {
  const latest = latestClaim(home);
  if (latest.claim?.token === token) return;
  const isOurs = !latest.claim && existsSync(serverFiles(home).database) && tryClaim(latest.number + 1, claim);
  if (!isOurs) void keeper.stop();
}, HOME_CHECK_MS);
