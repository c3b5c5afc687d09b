import { setTimeout as delay } from 'node:timers/promises';
import { resumeFlowRun } from 'tenuto';
import type { TenutoClient } from 'tenuto/client';
import type { Backend } from '../../src/platform/backend.js';
import { describeRun } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { startFlowRun } from '../../src/features/flow-runs/node/start-flow-run.js';
import type { Evidence, Usage } from './evidence.js';

export const LIMITS = { tag: 2, global: 2, label: 2, whole: 1 };
const AMOUNTS: Record<string, number> = { pause: 100, suspend: 1000 };
const BULK = 3000;

/** The right result of each flow in flows.ts, worked out apart from it. */
const RESULTS = {
  limited: (n: number) => 12 + 4 * (n % 2) + 2 * n,
  bulky: (n: number) => BULK + n + 210_000,
  'fan-out': (n: number) => 149 * 150 + 300 * n,
  paused: (n: number) => 2 * n + 2200,
  chain: (n: number) => 16 * n,
  nested: (n: number) => 6 * n + 2,
};
export const FLOW_NAMES = Object.keys(RESULTS) as (keyof typeof RESULTS)[];

/** The trial's part as a user: it starts runs, emits events and answers pauses, and repeats a request that fails. */
export class Workload {
  readonly expected: Evidence['expected'] = {};
  readonly emitted: string[] = [];
  readonly usages: Usage[] = [];
  readonly schedule = { everyMs: 0, from: 0, to: 0 };
  private count = 0;
  private isOver = false;

  constructor(
    readonly client: TenutoClient,
    readonly backend: Backend,
  ) {}

  async setUp(tickSeconds: number): Promise<void> {
    const { limits, deployments } = this.client;
    const parameters = { cause: '{{ event.resource.id }}' };
    const ofChain = { 'prefect.resource.id': 'prefect.flow.chain' };
    const triggers = [
      { name: 'emitted', expect: 'faults.cause', parameters },
      { name: 'completed', expect: 'prefect.flow-run.Completed', matchRelated: ofChain, parameters },
    ];
    await Promise.all([
      limits.tags.create({ name: 'narrow', limit: LIMITS.tag }),
      limits.labels.create({ name: 'narrow', limit: LIMITS.label }),
      limits.create({ name: 'narrow', limit: LIMITS.global }),
      limits.create({ name: 'whole', limit: LIMITS.whole }),
      limits.create({ name: 'paced', limit: 2, slotDecayPerSecond: 1 }),
      deployments.apply({ flowName: 'triggered', name: 'main', triggers }),
    ]);
    const schedules = [{ interval: tickSeconds, anchorDate: '2020-01-01T00:00:00Z' }];
    await deployments.apply({ flowName: 'ticked', name: 'main', schedules });
    Object.assign(this.schedule, { everyMs: tickSeconds * 1000, from: Date.now() });
    this.insist(async () => void this.usages.push(...(await this.readUsages())));
  }

  /** Gives the run's id at once. With no name, the flows take turns. */
  startRun(flowName = FLOW_NAMES[this.count % FLOW_NAMES.length]): string {
    const n = ++this.count;
    const id = `${flowName}-${n}`;
    const parameters = flowName === 'bulky' ? { n, text: 'x'.repeat(BULK + n) } : { n };
    this.expected[id] = RESULTS[flowName](n);
    this.insist(() => startFlowRun(this.backend, { flowName, taskQueue: 'tenuto', id, parameters }));
    if (flowName === 'paused') this.insist(() => this.answerPause(id));
    return id;
  }

  emit(): string {
    const id = `outside.${this.emitted.length + 1}`;
    this.emitted.push(id);
    this.insist(() => this.client.events.emit({ id, event: 'faults.cause', resource: { 'prefect.resource.id': id } }));
    return id;
  }

  /** Ticks that are due and have not fired are dropped by a pause, so this only marks the last one to be checked. */
  markEndOfSchedule(): void {
    this.schedule.to = Date.now();
  }

  readUsages(): Promise<Usage[]> {
    const { limits } = this.client;
    const readings = {
      tag: limits.tags.inspect('narrow'),
      global: limits.inspect('narrow'),
      label: limits.labels.inspect('narrow'),
      whole: limits.inspect('whole'),
    };
    return Promise.all(
      Object.entries(readings).map(async ([limit, reading]) => {
        const { holders, waiterCount } = await reading;
        return { limit, at: Date.now(), holders: holders.length, waiters: waiterCount };
      }),
    );
  }

  stop(): void {
    this.isOver = true;
  }

  private async answerPause(id: string): Promise<boolean> {
    const { record, isOpen } = await describeRun(this.backend, id);
    const key = record?.pause?.key;
    if (key) await resumeFlowRun(id, { key, input: { amount: AMOUNTS[key] } });
    return !isOpen;
  }

  /** Repeats a request, in the background, until it gives something. One that never does shows in the check. */
  private insist(request: () => Promise<unknown>): void {
    void (async () => {
      while (!this.isOver && !(await request().catch(() => false))) await delay(700);
    })();
  }
}
