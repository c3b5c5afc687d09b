/*
 * Infers which assets each call depends on. A scope has one of these only from the moment that one of its runs reports
 * an asset, so a flow without assets pays for a few tests of `undefined`.
 *
 * Nothing here is saved. A run's report names its assets and is in the journal, so the replay that follows a rollover
 * builds the same knowledge again.
 */
import { isPlainObject } from '../../core/collections/kinds.js';
import { isAnnotation } from '../../core/collections/annotation.js';
import { isFutureList } from '../../core/futures/future-list.js';
import { isFuture, type RunFuture } from '../../core/futures/future.js';
import { findDependencies, futuresOf } from '../../core/futures/inputs.js';
import type { CallGroup, LineageTracker } from '../../core/scope.js';
import { side } from '../../core/side.js';
import { isState } from '../../core/states/state.js';
import { assetsOf, joined, type AssetOrigin, originOf } from './origin.js';
import type { UpstreamAssets } from '../../core/runs/launch.js';
import { ValueOrigins } from '../../core/collections/value-origins.js';

/** Without a bound, a map in which each item stems from all of another map would have billions of edges. */
const MAX_EDGES = { ofCall: 250_000, ofMapItem: 20 };

export const withoutAnnotations = (value: unknown): unknown =>
  isAnnotation(value) ? withoutAnnotations(value.value) : value;
export const openAnnotation = (wrapper: object): unknown => (isAnnotation(wrapper) ? wrapper.value : undefined);
const membersOf = (parameters: unknown): [string, unknown][] =>
  isPlainObject(parameters) ? Object.entries(parameters) : [];

export class RunLineage implements LineageTracker {
  private readonly values = new ValueOrigins<AssetOrigin>();
  /** For a run that has ended, what its result stems from; until then, what its inputs do. */
  private readonly origins = new WeakMap<RunFuture | CallGroup, AssetOrigin | undefined>();
  private readonly sharedValues = new WeakMap<CallGroup, AssetOrigin | undefined>();
  private readonly parameterValues = new WeakMap<RunFuture, Map<string, AssetOrigin | undefined>>();
  private readonly cutShort = new WeakSet<CallGroup>();
  /** What everything in this subflow depends on. */
  private inherited: AssetOrigin | undefined;
  /** The runs that a subflow has made assets with. */
  private readonly made: AssetOrigin[] | undefined;

  constructor(isSubflow: boolean) {
    this.made = isSubflow ? [] : undefined;
  }

  /** Starts a subflow off with what its parent knew. */
  inherit({ assets, byParameter = [] }: UpstreamAssets, parameters: unknown): void {
    const general = [originOf(assets)];
    const given = new Map(membersOf(parameters));
    for (const [name, keys] of byParameter) {
      const origin = originOf(keys)!;
      if (!this.values.remember(given.get(name), origin)) general.push(origin);
    }
    this.inherited = joined(general);
  }

  /** Looks at the arguments of a `submit` or `map`, before the engine copies them. Gives a function to call for each run. */
  noteCall(group: CallGroup, given: readonly unknown[]): (future: RunFuture, args: unknown[], index: number) => void {
    const isShared = (position: number): boolean => group.sharedPositions.includes(position);
    const lists =
      group.mapStart === undefined ? undefined : given.filter((_, at) => !isShared(at)).map(withoutAnnotations);
    this.sharedValues.set(group, this.ofValues([group.target.waitFor, ...given.filter((_, at) => isShared(at))]));
    const ofItem = (list: unknown, item: unknown, index: number): AssetOrigin | undefined => {
      // The engine knows these for certain, so equal values must not add to them.
      if (isFuture(list) || isFutureList(list)) return undefined;
      return joined(this.values.sourcesOfItem(list, index, withoutAnnotations(item), openAnnotation));
    };
    return (future, args, index) => {
      const ofArguments = (): AssetOrigin | undefined =>
        lists ? joined(lists.map((list, column) => ofItem(list, args[column], index))) : this.ofValues(args);
      const isResult = this.values.knows(args[0]) || isFuture(lists?.[0]) || this.values.knows(lists?.[0]);
      if (group.target.definition.kind === 'task' || !isPlainObject(args[0]) || isResult) {
        this.origins.set(future, ofArguments());
      } else {
        this.parameterValues.set(
          future,
          new Map(membersOf(args[0]).map(([name, value]) => [name, this.ofValues(value)])),
        );
      }
    };
  }

  /** What a run that is about to start needs to know. `given` are its arguments, with their futures still in them. */
  noteStart(
    future: RunFuture,
    group: CallGroup,
    upstream: readonly RunFuture[],
    given: unknown[],
  ): UpstreamAssets | undefined {
    const { definition } = group.target;
    if (!this.origins.has(group))
      this.origins.set(group, joined([this.sharedValues.get(group), this.ofRuns(group.upstream)]));
    const general = joined([this.inherited, this.origins.get(group), this.origins.get(future)]);
    const members = definition.kind === 'flow' ? membersOf(given[0]) : [];
    const named = members.map(
      ([name, value]) =>
        [name, joined([this.parameterValues.get(future)?.get(name), this.ofFuturesIn(value)])] as const,
    );
    const all = joined([general, this.ofRuns(upstream), ...named.map(([, origin]) => origin)]);
    this.origins.set(future, all);
    if (!all || !(definition.kind === 'flow' || definition.materializes)) return undefined;
    if (members.length === 0) return { assets: this.keysFor(group, all) };
    const byParameter = named.flatMap(([name, origin]): [string, string[]][] =>
      origin ? [[name, this.keysFor(group, origin)]] : [],
    );
    return { assets: this.keysFor(group, general), byParameter };
  }

  /** A task's `assetDeps` add to its inputs. What a materialization or a subflow reports takes their place. */
  noteAssets(future: RunFuture, { target }: CallGroup, assets: readonly string[]): void {
    const own = originOf(assets);
    const replaces = target.definition.kind === 'flow' || target.definition.materializes;
    this.origins.set(future, replaces ? own : joined([own, this.origins.get(future)]));
    if (replaces && own) this.made?.push(own);
  }

  /** The flow is given this run's state or value. */
  noteSeen(future: RunFuture): void {
    const origin = this.origins.get(future);
    if (!origin) return;
    this.values.remember(future.ended, origin);
    this.values.remember(future.ended!.data, origin);
  }

  /** The flow is given the states or values of a map. */
  noteSeenList(futures: readonly RunFuture[], list: unknown[]): void {
    const origins = futures.map((future) => this.origins.get(future));
    if (origins.some(Boolean)) this.values.rememberList(list, origins);
  }

  /** The assets that a subflow's result stems from. One that returns nothing stands for all that it made. */
  assetsOfResult(returned: unknown): string[] {
    const value = isState(returned) ? [returned, returned.data] : returned;
    return assetsOf(
      returned === undefined ? joined(this.made ?? []) : joined([this.ofValues(value), this.ofFuturesIn(value)]),
    );
  }

  private ofValues(value: unknown): AssetOrigin | undefined {
    return joined(this.values.sourcesOf(value, openAnnotation));
  }

  private ofRuns(futures: readonly RunFuture[]): AssetOrigin | undefined {
    return futures.length === 0 ? undefined : joined(futures.map((future) => this.origins.get(future)));
  }

  private ofFuturesIn(value: unknown): AssetOrigin | undefined {
    return this.ofRuns(futuresOf(findDependencies([value])?.sources ?? []));
  }

  private keysFor(group: CallGroup, origin: AssetOrigin | undefined): string[] {
    const limit = Math.max(MAX_EDGES.ofMapItem, Math.floor(MAX_EDGES.ofCall / group.size));
    const keys = assetsOf(origin, limit + 1);
    if (keys.length > limit && !this.cutShort.has(group)) {
      this.cutShort.add(group);
      const message =
        `The runs of "${group.target.definition.name}" each stem from more than ${limit} assets, and lineage keeps the first ${limit}. ` +
        'Materialize what they share as an asset of its own.';
      side().log({ level: 'warn', args: [message] }, side().context());
    }
    return keys.slice(0, limit);
  }
}

/** To be called before the future of a run that reported assets is settled. */
export function noteReportedAssets(
  scope: { lineage: RunLineage | undefined; readonly isSubflow: boolean },
  { future, group }: { future: RunFuture; group: CallGroup },
  assets: readonly string[] | undefined,
): void {
  if (!assets?.length) return;
  scope.lineage ??= new RunLineage(scope.isSubflow);
  scope.lineage.noteAssets(future, group, assets);
}
