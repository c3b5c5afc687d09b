import { buckets } from '../../src/core/collections/buckets.js';
import type {
  FlowRunDetails,
  StateSummary,
  SubflowDetails,
  TaskRunDetails,
} from '../../src/features/flow-runs/types.js';
import { callGraph, type DrawnCall, foldCalls } from '../../src/features/pictures/call-graph.js';
import type { Graph, GraphNode, Tone } from '../../src/features/pictures/graph.js';
import { countStates, countsText, duration, oneLine } from './format.js';

interface RunCall extends DrawnCall {
  run: TaskRunDetails | SubflowDetails;
}

const MAX_PREDECESSORS = 20;
/** A node of several runs takes the first of these that any of them has. */
const TONES: Tone[] = ['bad', 'active', 'warning', 'muted', 'good'];

function toneOf({ type }: StateSummary): Tone {
  if (type === 'COMPLETED') return 'good';
  if (type === 'FAILED' || type === 'CRASHED') return 'bad';
  return type === 'RUNNING' ? 'active' : type === 'PENDING' || type === 'SCHEDULED' ? 'muted' : 'warning';
}

const earliest = (times: (string | undefined)[]): number =>
  times.reduce((least, time) => (time ? Math.min(least, Date.parse(time)) : least), Infinity);
const latest = (times: (string | undefined)[]): number =>
  times.reduce((most, time) => Math.max(most, time ? Date.parse(time) : Infinity), 0);

/** A call records the futures that it was given, but not awaited values. One with no upstream is linked by time. */
function addOrder(calls: RunCall[]): void {
  const steps = [...buckets(calls, (call) => [call.mapId ?? call.id, call]).values()].map((items) => ({
    items,
    sent: earliest(items.flatMap(({ run }) => [run.sentTime, run.startTime])),
    ended: latest(items.map(({ run }) => run.endTime)),
  }));
  const byEnd = steps.filter(({ sent, ended }) => sent <= ended && ended < Infinity).sort((a, b) => a.ended - b.ended);
  let count = 0;
  for (const step of steps.filter(({ sent }) => sent < Infinity).sort((a, b) => a.sent - b.sent)) {
    while (count < byEnd.length && byEnd[count]!.ended < step.sent) count++;
    if (step.items.some(({ upstream }) => upstream.length > 0)) continue;
    const after: string[] = [];
    // One that ended before another of them was sent is reached through that one.
    for (
      let at = count - 1, lastSent = 0;
      at >= 0 && byEnd[at]!.ended >= lastSent && after.length < MAX_PREDECESSORS;
      at--
    ) {
      after.push(byEnd[at]!.items[0]!.id);
      lastSent = Math.max(lastSent, byEnd[at]!.sent);
    }
    step.items[0]!.after = after;
  }
}

function describe(fold: RunCall[]): Partial<GraphNode> {
  const runs = fold.map(({ run }) => run);
  const tones = new Set(runs.map(({ state }) => toneOf(state)));
  const tone = TONES.find((candidate) => tones.has(candidate));
  const span =
    latest(runs.flatMap(({ startTime, endTime }) => (startTime ? [endTime] : []))) -
    earliest(runs.map((run) => run.startTime));
  const [only] = runs as [RunCall['run']];
  const isFolded = runs.length > 1 || only.map !== undefined;
  const attempts = 'attempts' in only ? only.attempts : only.runCount;
  const facts = [
    isFolded ? countsText(countStates(runs)) : only.state.name,
    Number.isFinite(span) && duration({ durationSeconds: span / 1000 }),
    !isFolded && attempts > 1 && `${attempts} attempts`,
  ];
  const failure = runs.find(({ state }) => toneOf(state) === 'bad')?.state.message;
  return {
    tone,
    details: [
      facts.filter(Boolean).join(' · '),
      ...(failure ? [oneLine(failure).replace(/^(.{47}).{2,}$/u, '$1…')] : []),
    ],
  };
}

export function runGraph(flowRun: FlowRunDetails): Graph {
  const calls = [...flowRun.taskRuns, ...flowRun.subflows].map((run): RunCall => {
    const isFlow = 'flowName' in run;
    return {
      id: run.id,
      name: isFlow ? run.flowName : run.taskName,
      isFlow,
      mapId: run.map?.id,
      upstream: run.upstreamIds,
      run,
    };
  });
  addOrder(calls);
  const title = [flowRun.flowName, flowRun.name, flowRun.state.name, duration(flowRun)].filter(Boolean).join(' · ');
  return callGraph(foldCalls(calls), describe, { title });
}
