import { contexts, currentContext, type Sketching } from '../context.js';
import { transformCollection } from '../../src/core/collections/visit-collection.js';
import {
  type FlowDefinition,
  isFlowTarget,
  type Target,
  type TaskDefinition,
} from '../../src/core/definitions/definition.js';
import { optionsOf } from '../../src/core/definitions/variants.js';
import { UsageError } from '../../src/util/errors.js';
import { Annotation } from '../../src/core/collections/annotation.js';
import { isPromised, stateOfReturned } from '../../src/core/futures/final-state.js';
import type { RunFutureList } from '../../src/core/futures/future-list.js';
import type { RunFuture } from '../../src/core/futures/future.js';
import { findDependencies, futuresOf } from '../../src/core/futures/inputs.js';
import { MappingLengthMismatchError, MappingMissingIterableError } from '../../src/core/futures/map-arguments.js';
import { type Call, type CallGroup, Scope } from '../../src/core/scope.js';
import type { FlowRunInfo } from '../../src/core/runs/run-info.js';
import { failedWith } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { sketchParameters } from '../../src/features/pictures/sketch/parameters.js';
import type { Box, Sketch, SketchedCall } from '../../src/features/pictures/sketch/sketch.js';
import { placeholderFor } from '../../src/features/pictures/sketch/placeholder.js';

const completed = (data: unknown): State => new State('COMPLETED', { data });

/** Runs a flow's function in Node, and records its calls rather than making them. */
export class SketchScope extends Scope implements Sketching {
  private readonly valueSources = new WeakMap<Target, string[]>();
  private readonly firstItems = new WeakMap<CallGroup, RunFuture>();
  private readonly own: SketchedCall[] = [];
  private endPass: (() => void) | undefined;

  constructor(
    private readonly sketch: Sketch,
    /** The flows around this one, and itself last. */
    private readonly flows: readonly Target<FlowDefinition>[],
    private readonly box?: Box,
    /** The calls that this whole subflow waits for. */
    private readonly after: readonly string[] = [],
  ) {
    super(`${box?.id ?? 'call'}.`, Infinity);
  }

  /** The flow's state, and the calls that its result comes from. */
  async run(given: unknown = {}): Promise<{ state: State; exits: string[] }> {
    const target = this.flows.at(-1)!;
    const options = optionsOf(target);
    const { name: flowName, fn } = target.definition;
    const parameters = (await sketchParameters(flowName, options, given, !this.box)) as FlowRunInfo['parameters'];
    const flowRun: FlowRunInfo = {
      id: 'visualize',
      name: 'visualize',
      flowName,
      flowVersion: options.version,
      tags: options.tags ?? [],
      runCount: 1,
      parameters,
      parentFlowRunId: currentContext().flowRun?.id,
      scheduledStartTime: new Date(),
    };
    const refuse = (): never => {
      throw new UsageError('Drawing a flow uses no server. Move this call into a task.');
    };
    const restarted = new Promise<void>((resolve) => {
      this.endPass = resolve;
    });
    const returned = contexts.run(
      { flowRun, sketch: this, services: { backend: refuse, blobs: refuse } },
      fn!,
      parameters,
    );
    const value = isPromised(returned) ? await Promise.race([returned, restarted]) : returned;
    const state = await stateOfReturned(value);
    for (let drained = this.drained(); drained; drained = this.drained()) await drained;
    const exits = [...this.sketch.sourcesOf(state.data), ...this.exitsIn(value)];
    const used = new Set(this.own.flatMap((call) => [...call.upstream, ...(call.after ?? [])]));
    return { state, exits: exits.length > 0 ? exits : this.own.map(({ id }) => id).filter((id) => !used.has(id)) };
  }

  skip(label?: string, input?: unknown): Promise<unknown> {
    if (!this.sketch.step()) return new Promise(() => undefined);
    const id = `step.${this.sketch.calls.length}`;
    if (label !== undefined)
      this.add({ id, name: label, isFlow: true, upstream: this.sketch.sourcesOf(input), details: [] });
    return Promise.resolve(placeholderFor(label === undefined ? 'input' : id));
  }

  restart(): Promise<never> {
    this.endPass?.();
    return new Promise(() => undefined);
  }

  override submit(target: Target, args: unknown[], tags: readonly string[]): RunFuture {
    return super.submit(this.traced(target, args), args, tags);
  }

  override map(target: Target, args: unknown[], tags: readonly string[]): RunFutureList {
    const traced = this.traced(target, args);
    // A placeholder list has no real length. One item shows the edges as well as many.
    const asOneItem = (): RunFutureList =>
      super.map(
        traced,
        [isFlowTarget(target) ? [placeholderFor('item')] : [null], new Annotation('unmapped', args)],
        tags,
      );
    if (
      args.some((argument) =>
        findDependencies([argument])?.sources.some((source) => this.open.has(source as RunFuture)),
      )
    ) {
      return asOneItem();
    }
    try {
      const list = super.map(traced, args, tags);
      return list.futures?.length === 0 ? asOneItem() : list;
    } catch (error) {
      if (error instanceof MappingLengthMismatchError || error instanceof MappingMissingIterableError)
        return asOneItem();
      throw error;
    }
  }

  protected override onUnstarted(): void {}

  protected override start({ future, group, args, upstream }: Call): void {
    const first = this.firstItems.get(group);
    const taken = upstream.flatMap((run) => this.exitsOf(run));
    if (first) {
      const drawn = this.own.findLast(({ id }) => id === first.id);
      if (drawn) drawn.upstream = [...new Set([...drawn.upstream, ...taken])];
      return first.whenEnded(() => this.end(future, first.ended!, this.exitsOf(first)));
    }
    if (!this.sketch.step()) return;
    this.firstItems.set(group, future);
    const { target, size, mapStart } = group;
    const { name = future.name, vizReturnValue } = optionsOf(target as Target<TaskDefinition>);
    const waited = new Set([...this.exitsIn(target.waitFor), ...this.sketch.sourcesOf(target.waitFor)]);
    const inputs = [...taken, ...group.upstream.flatMap((run) => this.exitsOf(run))];
    const call: SketchedCall = {
      id: future.id,
      name,
      isFlow: isFlowTarget(target),
      mapId: mapStart === undefined ? undefined : future.id,
      upstream: [...this.valueSources.get(target)!, ...inputs.filter((id) => !waited.has(id) || taken.includes(id))],
      after: [...waited],
      details: mapStart === undefined ? [] : [size > 1 ? `map of ${size}` : 'map'],
    };
    if (isFlowTarget(target) && !this.flows.some(({ definition }) => definition === target.definition)) {
      return void this.enter(future, target, call, args[0]).catch((error: unknown) => future.settle(failedWith(error)));
    }
    this.add(call);
    // A copy, so that each call's value is a different object.
    const data =
      vizReturnValue === undefined ? placeholderFor(call.id) : transformCollection(vizReturnValue, (leaf) => leaf);
    this.sketch.values.remember(data, call.id);
    this.end(future, completed(data), [call.id]);
  }

  /** Draws a subflow as a box around its calls, or as one node if it makes none. */
  private async enter(
    future: RunFuture,
    target: Target<FlowDefinition>,
    call: SketchedCall,
    given: unknown,
  ): Promise<void> {
    const { calls, boxes } = this.sketch;
    const label = [call.name, ...call.details].join(' · ');
    const box = {
      id: call.id,
      label,
      parent: this.box?.id,
      path: `${this.box?.path ?? ''}/${JSON.stringify(call.name)}`,
    };
    const inner = new SketchScope(this.sketch, [...this.flows, target], box, [...this.after, ...call.after!]);
    boxes.push(box);
    const { state, exits } = await inner.run(given);
    if (calls.findLast(({ id }) => id.startsWith(inner.idPrefix))) return this.end(future, state, exits);
    boxes.splice(boxes.indexOf(box), 1);
    this.add(call);
    this.sketch.values.remember(state.data, call.id);
    this.end(future, state, [call.id]);
  }

  private add(call: SketchedCall): void {
    const followsOwn = [...call.upstream, ...(call.after ?? [])].some((id) => id.startsWith(this.idPrefix));
    Object.assign(call, { group: this.box?.id, after: [...(call.after ?? []), ...(followsOwn ? [] : this.after)] });
    this.own.push(call);
    this.sketch.calls.push(call);
  }

  private end(future: RunFuture, state: State, exits: readonly string[]): void {
    this.sketch.exits.set(future.id, exits);
    future.settle(state);
  }

  /** Copies the target, as a key for the sources of this call's arguments. They are found before those are copied. */
  private traced(target: Target, args: unknown[]): Target {
    const copy = { ...target };
    this.valueSources.set(copy, this.sketch.sourcesOf(args));
    return copy;
  }

  private exitsOf(future: RunFuture): readonly string[] {
    return this.sketch.exits.get(future.id) ?? [];
  }

  private exitsIn(value: unknown): string[] {
    return futuresOf(findDependencies([value])?.sources ?? []).flatMap((future) => this.exitsOf(future));
  }
}
