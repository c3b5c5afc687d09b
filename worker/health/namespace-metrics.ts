import { setTimeout as delay } from 'node:timers/promises';
import { FINAL_STATE_TYPES, STATE_TYPES, type StateType } from '../../src/core/states/state.js';
import { readBacklogs } from '../../src/features/events/node/backlog.js';
import { limiterOf, readLimitSizes } from '../../src/features/limits/node/limiter.js';
import { type LimitKey, type LimitKind, limitRef } from '../../src/features/limits/types.js';
import type { Backend } from '../../src/platform/backend.js';
import { inBackground } from '../../src/platform/connection/list-quota.js';
import { warnOnce } from '../../src/platform/warn-once.js';
import { messageOf } from '../../src/util/errors.js';
import type { Metric, Sample } from './prometheus.js';

/** Counts share the server's quota of list queries, ten a second on a stock cluster. */
const BETWEEN_COUNTS_MS = 250;
const HOUR_MS = 3_600_000;
const DEADLINE_MS = 120_000;

const LIMIT_KINDS: LimitKind[] = ['global', 'tag', 'label', 'deployment', 'work-pool', 'work-queue'];

/** A run that is ended from outside keeps the state that it had. */
const ENDED_AS: Record<(typeof FINAL_STATE_TYPES)[number], string> = {
  COMPLETED: "ExecutionStatus = 'Completed' AND TenutoState = 'COMPLETED'",
  FAILED: "ExecutionStatus = 'Failed' AND TenutoState = 'FAILED'",
  CANCELLED: "(TenutoState = 'CANCELLED' OR ExecutionStatus = 'Canceled')",
  CRASHED: "(TenutoState = 'CRASHED' OR ExecutionStatus = 'Terminated' OR ExecutionStatus = 'TimedOut')",
};

const gauge = (name: string, help: string, samples: Sample[]): Metric => ({ name, type: 'gauge', help, samples });

async function countRuns(backend: Backend, queries: (readonly [StateType, string])[]): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (const [state, query] of queries) {
    const { count } = await inBackground(backend, () => backend.temporal.workflow.count(query));
    samples.push({ labels: { state }, value: count });
    await delay(BETWEEN_COUNTS_MS, undefined, { ref: false });
  }
  return samples;
}

async function readRuns(backend: Backend): Promise<Metric[]> {
  const open = STATE_TYPES.filter((state) => !(state in ENDED_AS)).map(
    (state) => [state, `ExecutionStatus = 'Running' AND TenutoState = '${state}'`] as const,
  );
  const lately = `CloseTime >= '${new Date(Date.now() - HOUR_MS).toISOString()}' AND TenutoState IS NOT NULL`;
  const ended = FINAL_STATE_TYPES.map((state) => [state, `${lately} AND ${ENDED_AS[state]}`] as const);
  return [
    gauge('tenuto_flow_runs', 'Open flow runs, by state.', await countRuns(backend, open)),
    gauge(
      'tenuto_flow_runs_ended',
      'Flow runs that ended in the last hour, by state.',
      await countRuns(backend, ended),
    ),
  ];
}

async function readLimits(backend: Backend): Promise<Metric[]> {
  const sizes = await readLimitSizes(backend);
  const kinds = sizes ? new Set((Object.keys(sizes) as LimitKey[]).map((key) => limitRef(key).kind)) : LIMIT_KINDS;
  const lists = await Promise.all([...kinds].map((kind) => limiterOf(backend).read('list', { kind, now: Date.now() })));
  const limits = lists.flatMap((list) => list ?? []);
  const samplesOf = (field: 'waiterCount' | 'activeSlots' | 'limit'): Sample[] =>
    limits.map((limit) => ({ labels: { kind: limit.kind, name: limit.name }, value: limit[field] }));
  return [
    gauge('tenuto_slot_waiters', 'Requests that wait for the slots of a limit.', samplesOf('waiterCount')),
    gauge('tenuto_slots_active', 'Slots of a limit that are taken.', samplesOf('activeSlots')),
    gauge('tenuto_slots_limit', 'The size of a limit.', samplesOf('limit')),
  ];
}

async function readTriggers(backend: Backend): Promise<Metric[]> {
  const backlogs = [...(await readBacklogs(backend))];
  const samplesOf = (field: 'signals' | 'bytes'): Sample[] =>
    backlogs.map(([automation, backlog]) => ({ labels: { automation }, value: backlog[field] }));
  return [
    gauge('tenuto_trigger_backlog', 'Deliveries of events that wait for a trigger.', samplesOf('signals')),
    gauge('tenuto_trigger_backlog_bytes', 'The size of all that waits for a trigger.', samplesOf('bytes')),
  ];
}

const SOURCES = { runs: readRuns, limits: readLimits, triggers: readTriggers };

/** What is the same for all workers of a namespace. A part that cannot be read is left out, and marked as down. */
export async function readNamespaceMetrics(backend: Backend): Promise<Metric[]> {
  const parts = await Promise.all(
    Object.entries(SOURCES).map(async ([source, read]) => {
      try {
        return { source, metrics: await backend.temporal.withDeadline(Date.now() + DEADLINE_MS, () => read(backend)) };
      } catch (error) {
        warnOnce(`The metrics of ${source} cannot be read: ${messageOf(error)}`);
        return { source };
      }
    }),
  );
  const ups = parts.map(({ source, metrics }) => ({ labels: { source }, value: metrics ? 1 : 0 }));
  return [
    ...parts.flatMap(({ metrics = [] }) => metrics),
    gauge('tenuto_metrics_up', "Whether a part of the namespace's metrics could be read.", ups),
  ];
}
