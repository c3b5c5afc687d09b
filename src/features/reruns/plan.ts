/* Which calls of an ended run a rerun may reuse. */
import type { CallIdentity } from './call-identity.js';
import type { Outcome, ReuseQuestion } from './run-protocol.js';

export interface PastCall extends CallIdentity {
  id: string;
  kind: ReuseQuestion['kind'];
  /** The name of the task's or flow's definition, or the pause's key. */
  name: string;
  /** The attempt of the flow that made it. */
  attempt: number;
  /** Set if it completed, and was not undone. */
  outcome?: Outcome | undefined;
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
}

const nameOf = ({ kind, name }: Pick<PastCall, 'kind' | 'name'>): string => `${kind} ${name}`;

/** As the journal does, a later attempt's calls first take the places of those that did not complete. */
function placesOf(calls: readonly PastCall[], from: ReadonlySet<string>): Place[] {
  const places: Place[] = [];
  let open: Place[] = [];
  let attempt: number | undefined;
  for (const call of calls) {
    if (call.attempt !== attempt) open = places.filter(({ latest }) => !latest.outcome).reverse();
    attempt = call.attempt;
    const [place] = open.splice(
      open.findLastIndex(({ after }) => after === call.after),
      1,
    );
    const isRepeated = from.has(call.id) || (place?.isRepeated ?? false);
    if (place) Object.assign(place, { latest: call, isRepeated });
    else places.push({ after: call.after, latest: call, isRepeated });
  }
  return places;
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item)) ?? [];
    groups.set(keyOf(item), group);
    group.push(item);
  }
  return groups;
}

/** `calls` are in the order in which the flow made them. `from` has the ids of those to repeat. */
export function planOf<Stored>(
  calls: readonly PastCall[],
  from: ReadonlySet<string>,
  store: (outcome: Outcome) => Stored,
): Plan<Stored> {
  const plan: Plan<Stored> = { calls: {}, completed: [...new Set(calls.filter(({ outcome }) => outcome).map(nameOf))] };
  const keep = ({ latest: { outcome }, isRepeated }: Place): Stored | null =>
    outcome && !isRepeated ? store(outcome) : null;
  for (const [inputs, alike] of groupBy(calls, (call) => call.inputs)) {
    const byUpstream = groupBy(placesOf(alike, from), ({ after }) => after);
    // Like calls start as their upstream runs end, which in a rerun is another order.
    for (const [after, places] of byUpstream) {
      plan.calls[byUpstream.size > 1 ? `${inputs} ${after}` : inputs] = places.map(keep);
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
