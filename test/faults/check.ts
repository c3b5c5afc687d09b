import { isDeepStrictEqual } from 'node:util';
import type { Evidence, Execution, Run, Sighting } from './evidence.js';

/** A holder that is silent for longer was frozen, and its lease may have run out. */
const SILENCE_MS = 1000;
const LOSSES_BEFORE_CRASH = 6;

function groupBy<T>(items: T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))!).push(item);
  return groups;
}

/** By design, a task that loses its worker six times is Crashed. A failing blob store loses no worker. */
export function crashedByDesign({ message = '', from, to }: Run, { faults }: Evidence): boolean {
  const losses = faults.filter((fault) => fault.kind !== 'store' && fault.to >= from && fault.from <= to);
  return /lost its worker again and again.*heartbeat/is.test(message) && losses.length >= LOSSES_BEFORE_CRASH;
}

function* wrongResults(evidence: Evidence): Generator<string> {
  const { expected, runs } = evidence;
  for (const id of Object.keys(expected)) if (!runs.some((run) => run.id === id)) yield `Run ${id} does not exist.`;
  for (const run of runs) {
    if (run.state !== 'COMPLETED') {
      if (!crashedByDesign(run, evidence)) yield `Run ${run.id} is ${run.state}. ${run.message ?? ''}`.trim();
    } else if (run.id in expected && !isDeepStrictEqual(run.result, expected[run.id])) {
      yield `Run ${run.id} gave ${JSON.stringify(run.result)}, not ${JSON.stringify(expected[run.id])}.`;
    }
  }
}

/** The executions that began when their call already had a result on record, each with the time of that record. */
export function lateExecutions({ executions, recordings }: Evidence): (Execution & { recordedAt: number })[] {
  const byCall = groupBy(recordings, ({ call }) => call);
  return executions
    .map((each) => ({ ...each, recordedAt: Math.min(...(byCall.get(each.call) ?? []).map(({ at }) => at)) }))
    .filter(({ at, recordedAt }) => at > recordedAt);
}

function* repeatedTasks(evidence: Evidence): Generator<string> {
  for (const [call, recordings] of groupBy(evidence.recordings, ({ call }) => call)) {
    const { size } = new Set(recordings.map(({ id }) => id));
    if (size > 1) yield `Task ${call} has ${size} results on record.`;
  }
  // A worker that was given up while frozen or cut off may go on with the attempt that it already had.
  for (const { call, at, handedOutAt, recordedAt } of lateExecutions(evidence)) {
    if (handedOutAt > recordedAt) yield `Task ${call} ran ${at - recordedAt} ms after its result was recorded.`;
  }
}

/** From a holder's first sighting to the last one before any silence. */
function spanOf(sightings: Sighting[]): { holder: string; from: number; to: number } {
  const last = sightings.find(({ at }, index) => (sightings[index + 1]?.at ?? Infinity) - at > SILENCE_MS)!;
  return { holder: last.holder, from: sightings[0].at, to: last.at };
}

function* exceededLimits({ limits, sightings, usages }: Evidence): Generator<string> {
  for (const [limit, seen] of groupBy(sightings, ({ limit }) => limit)) {
    const spans = [...groupBy(seen, ({ holder }) => holder).values()].map(spanOf);
    for (const span of spans) {
      const inside = spans.filter((other) => other === span || (other.from <= span.from && span.from < other.to));
      const holders = inside.map(({ holder }) => holder).join(', ');
      if (inside.length > limits[limit])
        yield `Limit ${limit} of ${limits[limit]} was held at ${span.from} by ${holders}.`;
    }
  }
  for (const { limit, at, holders } of usages) {
    if (holders > limits[limit]) yield `Limit ${limit} of ${limits[limit]} listed ${holders} holders at ${at}.`;
  }
}

function* leakedSlots({ limits, finalUsages }: Evidence): Generator<string> {
  for (const limit of Object.keys(limits)) {
    const usage = finalUsages.find((each) => each.limit === limit);
    if (!usage) yield `Limit ${limit} could not be read at the end.`;
    else if (usage.holders + usage.waiters > 0) {
      yield `Limit ${limit} is left with ${usage.holders} holders and ${usage.waiters} waiters.`;
    }
  }
}

function* notOnceEach<T>(due: T[], fired: T[], isAllowed: (value: T) => boolean, what: string): Generator<string> {
  for (const value of new Set([...due, ...fired])) {
    const count = fired.filter((each) => each === value).length;
    if (count !== 1) yield `The ${what} ${value} started ${count} runs.`;
    else if (!isAllowed(value)) yield `A run was started for the ${what} ${value}, which never was.`;
  }
}

const resultsOf = <T>({ runs }: Evidence, flow: string): T[] =>
  runs.filter(({ flowName, state }) => flowName === flow && state === 'COMPLETED').map(({ result }) => result as T);

function wrongFirings(evidence: Evidence): Generator<string> {
  const { causes, runs } = evidence;
  // A run that did not complete may have emitted its event, or not.
  const isOfUnfinishedRun = (cause: string): boolean =>
    runs.some(({ id, state }) => state !== 'COMPLETED' && cause === `emitted-by.${id}`);
  const isAllowed = (cause: string): boolean => causes.includes(cause) || isOfUnfinishedRun(cause);
  return notOnceEach(causes, resultsOf(evidence, 'triggered'), isAllowed, 'event of');
}

function wrongTicks(evidence: Evidence): Generator<string> {
  const { everyMs, from, to } = evidence.schedule;
  const due: number[] = [];
  for (let at = Math.ceil(from / everyMs) * everyMs; at <= to; at += everyMs) due.push(at);
  return notOnceEach(due, resultsOf(evidence, 'ticked'), (at) => at % everyMs === 0, 'tick at');
}

const CHECKS = {
  results: wrongResults,
  repeats: repeatedTasks,
  limits: exceededLimits,
  leaks: leakedSlots,
  triggers: wrongFirings,
  ticks: wrongTicks,
  workers: ({ deaths }) => deaths,
} satisfies Record<string, (evidence: Evidence) => Iterable<string>>;

export interface Violation {
  guarantee: keyof typeof CHECKS;
  message: string;
}

export function check(evidence: Evidence): Violation[] {
  return (Object.keys(CHECKS) as Violation['guarantee'][]).flatMap((guarantee) =>
    [...CHECKS[guarantee](evidence)].map((message) => ({ guarantee, message })),
  );
}
