// The program that `spawnSupervisor` runs. It exits at once if another supervisor owns the home.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { callSupervisor } from './call-supervisor.js';
import { type Claim, latestClaim, tryClaim } from './claims.js';
import { ServerSupervisor } from './supervisor.js';
import { type SupervisorOptions, type SupervisorRequest, LOOPBACK, onMessage, send, serverFiles } from './protocol.js';

const HOME_CHECK_MS = 1_000;

const options = JSON.parse(process.argv[2]!) as SupervisorOptions;
const { home } = options;
const token = randomUUID();
// The pipe closes when the process that started this one has what it needs.
process.stderr.on('error', () => {});

const listener = createServer().listen(0, LOOPBACK);
await once(listener, 'listening');
const claim: Claim = { version: 1, home, pid: process.pid, port: (listener.address() as AddressInfo).port, token };

const previous = latestClaim(home);
if ((await callSupervisor(previous.claim, 'status')) || !tryClaim(previous.number + 1, claim)) process.exit(0);

const supervisor = new ServerSupervisor(options);
listener.on('connection', (socket) =>
  onMessage<SupervisorRequest>(socket, (request) => {
    if (request.token !== token) return void socket.destroy();
    send(socket, { type: 'hello', token });
    void supervisor.accept(socket, request.intent);
  }),
);
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => void supervisor.stop());

// A deleted or replaced home takes its server with it. A deleted claim is only written again.
setInterval(() => {
  const latest = latestClaim(home);
  if (latest.claim?.token === token) return;
  const isOurs = !latest.claim && existsSync(serverFiles(home).database) && tryClaim(latest.number + 1, claim);
  if (!isOurs) void supervisor.stop();
}, HOME_CHECK_MS);
