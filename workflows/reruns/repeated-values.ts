import { ValueOrigins } from '../../src/core/collections/value-origins.js';
import { isFutureList } from '../../src/core/futures/future-list.js';
import { isFuture, type RunFuture } from '../../src/core/futures/future.js';
import type { CallGroup } from '../../src/core/scope.js';
import { openAnnotation, RunLineage, withoutAnnotations } from '../../src/features/assets/run-lineage.js';

/** Follows what a rerun's repeated calls return to the calls that are given it, just as assets are followed. */
export class RepeatedValues extends RunLineage {
  /** Any other run that has ended counts as repeated. */
  readonly reused = new WeakSet<RunFuture>();
  private readonly repeated = new ValueOrigins<true>({ isComplete: true });
  private readonly dependents = new WeakSet<RunFuture>();
  private readonly groups = new WeakMap<CallGroup, boolean>();

  /** Whether a call that is about to start was given a repeated run's future or value. */
  dependsOnRepeated(future: RunFuture, group: CallGroup, upstream: readonly RunFuture[]): boolean {
    const isRepeated = (run: RunFuture): boolean => !this.reused.has(run);
    if (!this.groups.has(group)) this.groups.set(group, group.upstream.some(isRepeated));
    return this.groups.get(group)! || this.dependents.has(future) || upstream.some(isRepeated);
  }

  override noteCall(group: CallGroup, given: readonly unknown[]): ReturnType<RunLineage['noteCall']> {
    const noteAssets = super.noteCall(group, given);
    const isMap = group.mapStart !== undefined;
    const isShared = (_: unknown, position: number): boolean => !isMap || group.sharedPositions.includes(position);
    const lists = given.filter((each, position) => !isShared(each, position)).map(withoutAnnotations);
    const sharesRepeated =
      this.repeated.sourcesOf([group.target.waitFor, given.filter(isShared)], openAnnotation).length > 0;
    const isRepeatedItem = (list: unknown, item: unknown, index: number): boolean =>
      !isFuture(list) &&
      !isFutureList(list) &&
      this.repeated.sourcesOfItem(list, index, withoutAnnotations(item), openAnnotation).length > 0;
    return (future, args, index) => {
      noteAssets(future, args, index);
      const hasItem = lists.some((list, column) => isRepeatedItem(list, args[column], index));
      if (sharesRepeated || hasItem) this.dependents.add(future);
    };
  }

  override noteSeen(future: RunFuture): void {
    super.noteSeen(future);
    if (this.reused.has(future)) return;
    this.repeated.remember(future.ended, true);
    this.repeated.remember(future.ended!.data, true);
  }

  override noteSeenList(futures: readonly RunFuture[], list: unknown[]): void {
    super.noteSeenList(futures, list);
    this.repeated.rememberList(
      list,
      futures.map((future) => (this.reused.has(future) ? undefined : true)),
    );
  }
}
