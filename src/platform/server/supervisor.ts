import type { Socket } from 'node:net';
import { messageOf } from '../../util/errors.js';
import {
  type Intent,
  type SupervisorMessage,
  type SupervisorOptions,
  LOOPBACK,
  send,
  type ServerInfo,
} from './protocol.js';
import { startTemporal, type TemporalProcess } from './temporal-process.js';

/** The process that started the supervisor needs a moment to connect, however short the idle time is. */
const FIRST_CLIENT_WAIT_MS = 30_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Supervises one home's Temporal server. Each process that uses the server holds a connection to the supervisor,
 * which the system closes however that process ends. The supervisor restarts the server when it dies, and stops it
 * on request, or when nobody has been connected for the idle time.
 */
export class ServerSupervisor {
  private readonly callers = new Map<Socket, Intent>();
  private temporal: Promise<TemporalProcess>;
  private idleTimer?: NodeJS.Timeout;
  private kept = false;
  private ending = false;

  constructor(private readonly options: SupervisorOptions) {
    this.temporal = this.start();
    this.endIfIdleFor(Math.max(FIRST_CLIENT_WAIT_MS, options.idleSeconds * 1000));
  }

  async accept(socket: Socket, intent: Intent): Promise<void> {
    // Left unanswered, the caller sees this process exit and starts the next supervisor.
    if (this.ending) return;
    this.callers.set(socket, intent);
    socket.once('close', () => {
      this.callers.delete(socket);
      if (intent === 'use') this.endIfIdleFor(this.options.idleSeconds * 1000);
    });
    if (intent === 'stop') return this.stop();
    this.kept ||= intent === 'keep';
    const temporal = await this.temporal.catch(() => undefined);
    if (temporal && !this.ending) send(socket, { type: 'ready', server: this.describe(temporal, socket) });
  }

  stop(): Promise<void> {
    return this.end({ type: 'stopped', clients: this.users().length });
  }

  private start(): Promise<TemporalProcess> {
    const starting = startTemporal(this.options);
    starting.then(
      async (temporal) => {
        await temporal.exited;
        if (this.ending) return;
        this.temporal = this.start();
        const restarted = await this.temporal.catch(() => undefined);
        // Those connected to the old address come back for the new one.
        if (restarted && restarted.port !== temporal.port) for (const user of this.users()) user.destroy();
      },
      (error: unknown) => this.end({ type: 'failed', message: messageOf(error) }),
    );
    return starting;
  }

  private users(): Socket[] {
    return [...this.callers].flatMap(([socket, intent]) => (intent === 'use' ? [socket] : []));
  }

  private describe({ port, uiPort, pid }: TemporalProcess, caller: Socket): ServerInfo {
    return {
      address: `${LOOPBACK}:${port}`,
      uiUrl: `http://${LOOPBACK}:${uiPort}`,
      binary: this.options.binary,
      pid,
      keeperPid: process.pid,
      clients: this.users().filter((user) => user !== caller).length,
      idleSeconds: this.kept ? null : this.options.idleSeconds,
    };
  }

  private endIfIdleFor(ms: number): void {
    clearTimeout(this.idleTimer);
    const endIfIdle = (): void => {
      if (!this.kept && this.users().length === 0) void this.end();
    };
    this.idleTimer = setTimeout(endIfIdle, Math.min(ms, MAX_TIMER_MS));
  }

  private async end(lastMessage?: SupervisorMessage): Promise<void> {
    if (this.ending) return;
    this.ending = true;
    await (await this.temporal.catch(() => undefined))?.stop();
    if (lastMessage) for (const socket of this.callers.keys()) send(socket, lastMessage);
    // The process that started this supervisor may not have connected yet.
    if (lastMessage?.type === 'failed') process.stderr.write(lastMessage.message);
    setImmediate(() => process.exit(lastMessage?.type === 'failed' ? 1 : 0));
  }
}
