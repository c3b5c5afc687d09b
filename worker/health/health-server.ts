import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Backend } from '../../src/platform/backend.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { numberSetting } from '../../src/platform/settings.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { readNamespaceMetrics } from './namespace-metrics.js';
import { processMetrics } from './process-metrics.js';
import { formatMetrics, PROMETHEUS_TYPE } from './prometheus.js';
import { SharedMetrics } from './shared-metrics.js';

/** Within the second that a probe of Kubernetes waits by default. */
const PING_DEADLINE_MS = 900;
const PING_HOLDS_MS = 1000;
const REQUEST_TIMEOUT_MS = 10_000;

type Answer = [status: number, body: string, headers?: Record<string, string>];

/** Answers `/health`, `/ready` and `/metrics` for the workers of a process that were given one port. */
export class HealthServer {
  /** Each says whether its worker takes work. */
  readonly workers = new Set<() => boolean>();
  private readonly metrics: SharedMetrics;
  private ping: { at: number; isAnswered: Promise<boolean> } | undefined;
  private readonly server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, async (request, response) => {
    const [status, body, headers] = await this.answer(request).catch((error): Answer => [500, `${messageOf(error)}\n`]);
    response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', ...headers }).end(body);
  });

  constructor(private readonly backend: Backend) {
    const periodMs = numberSetting('TENUTO_METRICS_SECONDS', 60) * 1000;
    this.metrics = new SharedMetrics(backend.blobs, () => readNamespaceMetrics(backend), periodMs);
  }

  async listen(port: number, host: string): Promise<void> {
    await once(this.server.listen(port, host).unref(), 'listening').catch((error: unknown) => {
      throw new UsageError(
        `Cannot open the health port (${messageOf(error)}). Give each worker of a machine its own, with --health-port, ` +
          'healthPort or TENUTO_HEALTH_PORT.',
      );
    });
    const { address, family, port: taken } = this.server.address() as AddressInfo;
    const url = `http://${family === 'IPv6' ? `[${address}]` : address}:${taken}`;
    writeLog({ level: 'info', args: ['%s', `Health, readiness and metrics are at ${url}`] });
  }

  async close(): Promise<void> {
    const closed = once(this.server.close(), 'close');
    this.server.closeAllConnections();
    await closed;
  }

  private async answer({ method, url = '' }: IncomingMessage): Promise<Answer> {
    if (method !== 'GET' && method !== 'HEAD') return [405, 'Use GET.\n', { allow: 'GET, HEAD' }];
    const [path] = url.split('?');
    if (path === '/health') return [200, 'ok\n'];
    if (path === '/ready') return this.readiness();
    if (path !== '/metrics') return [404, 'Ask for /health, /ready or /metrics.\n'];
    const shared = await this.metrics.get();
    return [200, formatMetrics([...processMetrics(), ...shared]), { 'content-type': PROMETHEUS_TYPE }];
  }

  private async readiness(): Promise<Answer> {
    if (![...this.workers].every((isServing) => isServing())) return [503, 'The worker is starting or stopping.\n'];
    return (await this.reachesServer()) ? [200, 'ok\n'] : [503, 'Temporal does not answer.\n'];
  }

  private reachesServer(): Promise<boolean> {
    if (this.ping && performance.now() - this.ping.at < PING_HOLDS_MS) return this.ping.isAnswered;
    const { temporal } = this.backend;
    const isAnswered = temporal
      .withDeadline(Date.now() + PING_DEADLINE_MS, async () => temporal.workflowService.getSystemInfo({}))
      .then(
        () => true,
        () => false,
      );
    this.ping = { at: performance.now(), isAnswered };
    return isAnswered;
  }
}
