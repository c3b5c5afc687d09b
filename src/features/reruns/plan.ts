/* Which calls of an ended run a rerun may reuse. */
import type { RunReport } from '../../core/runs/protocol.js';
import type { CallIdentity } from './call-identity.js';
import type { Outcome, ReuseQuestion } from './run-protocol.js';
import { groupBy } from '../../util/group-by.js';

export interface PastCall extends CallIdentity {
  id: string;
  kind: ReuseQuestion['kind'];
  /** The name of the task's or flow's definition, or the pause's key. */
  name: string;
  /** The attempt of the flow that made it. */
  attempt: number;
  /** Set if it completed, and was not undone. */
  outcome?: Outcome | undefined;
  /** Where it stands among the run's calls, by their ends. */
  endOrder?: number | undefined;
  /** Set if `after` lacks an upstream run, as one that a retry took from the journal. */
  isAfterUnknown?: boolean;
}

/** One place in the flow. Each attempt until the call there completed has made a run for it. */
interface Place {
  after: string;
  latest: PastCall;
  isRepeated: boolean;
}

export interface Plan<Stored> {
  /** For each identity, its calls in order. `null` is one that must run. */
  calls: Record<string, (Stored | null)[]>;
  /** The kinds and names of the calls that completed. */
  completed: string[];
  /** Has the inputs of like calls that only their order tells apart, although their answers differ. */
  byOrder: Record<string, true>;
}

const nameOf = ({ kind, name }: Pick<PastCall, 'kind' | 'name'>): string => `${kind} ${name}`;

/** Gives the places that one attempt's calls take, of those whose calls had not completed. In doubt a call takes none. */
function takeOpenPlaces(calls: readonly PastCall[], places: readonly Place[]): Map<PastCall, Place> {
  const open = groupBy(places.filter(({ latest }) => !latest.outcome).reverse(), ({ after }) => after);
  const taken = new Map<PastCall, Place>();
  for (const call of calls) {
    const place = open.get(call.after)?.pop();
    if (place) taken.set(call, place);
  }
  const unknown = calls.filter((call) => call.isAfterUnknown && !taken.has(call));
  const [left = [], ...others] = [...open.values()].filter(({ length }) => length > 0);
  if (others.length > 0 || unknown.length > left.length) return taken;
  for (const call of unknown) taken.set(call, left.pop()!);
  return taken;
}

/** As the journal does, a later attempt's calls first take the places of those that did not complete. */
function placesOf(calls: readonly PastCall[], from: ReadonlySet<string>): Place[] {
  const places: Place[] = [];
  for (const ofAttempt of groupBy(calls, ({ attempt }) => String(attempt)).values()) {
    const taken = takeOpenPlaces(ofAttempt, places);
    for (const call of ofAttempt) {
      const place = taken.get(call);
      const isRepeated = from.has(call.id) || (place?.isRepeated ?? false);
      if (place) Object.assign(place, { latest: call, isRepeated });
      else places.push({ after: call.after, latest: call, isRepeated });
    }
  }
  return places;
}

const answerOf = ({ latest: { outcome }, isRepeated }: Place): string | undefined =>
  outcome && !isRepeated ? JSON.stringify([(outcome as RunReport).data]) : undefined;

/** `calls` are in the order in which the flow made them. `from` has the ids of those to repeat. */
export function planOf<Stored>(
  calls: readonly PastCall[],
  from: ReadonlySet<string>,
  store: (outcome: Outcome, endOrder: number | undefined) => Stored,
): Plan<Stored> {
  const completed = [...new Set(calls.filter(({ outcome }) => outcome).map(nameOf))];
  const plan: Plan<Stored> = { calls: {}, completed, byOrder: {} };
  const keep = ({ latest: { outcome, endOrder }, isRepeated }: Place): Stored | null =>
    outcome && !isRepeated ? store(outcome, endOrder) : null;
  for (const [inputs, alike] of groupBy(calls, (call) => call.inputs)) {
    const byUpstream = groupBy(placesOf(alike, from), ({ after }) => after);
    // Like calls start as their upstream runs end, which in a rerun is another order.
    for (const [after, places] of byUpstream) {
      plan.calls[byUpstream.size > 1 ? `${inputs} ${after}` : inputs] = places.map(keep);
      if (places.length > 1 && new Set(places.map(answerOf)).size > 1) plan.byOrder[inputs] = true;
    }
  }
  return plan;
}

export function lookUp<Stored>({ calls, completed }: Plan<Stored>, question: ReuseQuestion): Stored | 'changed' | null {
  const { inputs, after, occurrence, isRepeated } = question;
  if (isRepeated) return null;
  const exact = calls[`${inputs} ${after}`];
  if (exact) return exact[occurrence[1]] ?? null;
  if (calls[inputs]) return calls[inputs][occurrence[0]] ?? null;
  return completed.includes(nameOf(question)) ? 'changed' : null;
}
