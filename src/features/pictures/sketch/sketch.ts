import { ValueOrigins } from '../../../core/collections/value-origins.js';
import { visitCollection } from '../../../core/collections/visit-collection.js';
import { UsageError } from '../../../util/errors.js';
import { isAnnotation } from '../../../core/collections/annotation.js';
import { callGraph, type DrawnCall, foldCalls } from '../call-graph.js';
import type { Graph, GraphGroup } from '../graph.js';
import { sourcesOfLeaf } from './placeholder.js';

const MAX_STEPS = 20_000;
const MAX_BOXES = 20;

export interface SketchedCall extends DrawnCall {
  details: string[];
}

/** A subflow's box. Boxes with the same `path` are calls of the same flow from the same place. */
export interface Box extends GraphGroup {
  path: string;
}

/** What a flow and its subflows have called so far. */
export class Sketch {
  readonly calls: SketchedCall[] = [];
  readonly boxes: Box[] = [];
  readonly values = new ValueOrigins<string>();
  /** For the future of each run, the calls that its result comes from. A subflow's are inside it. */
  readonly exits = new Map<string, readonly string[]>();
  /** Rejects when the flow seems endless. Nothing is thrown in the flow, which might catch it and go on. */
  readonly overrun: Promise<never>;
  private giveUp!: (error: Error) => void;
  private steps = 0;

  constructor(private readonly flowName: string) {
    this.overrun = new Promise((_, reject) => {
      this.giveUp = reject;
    });
  }

  /** Counts a call or a wait. False once there have been too many. */
  step(): boolean {
    if (++this.steps <= MAX_STEPS) return true;
    this.giveUp(
      new UsageError(
        `Flow "${this.flowName}" was still going after ${MAX_STEPS} calls, so it cannot be drawn. ` +
          "If a loop depends on a task's result, give that task a vizReturnValue that ends the loop.",
      ),
    );
    return false;
  }

  sourcesOf(value: unknown): string[] {
    const found = this.values.sourcesOf(value, (leaf) => (isAnnotation(leaf) ? leaf.value : undefined));
    const note = (leaf: unknown): void => {
      if (isAnnotation(leaf)) visitCollection(leaf.value, note);
      else found.push(...sourcesOfLeaf(leaf));
    };
    visitCollection(value, note);
    return found;
  }

  toGraph(): Graph {
    const isCrowded = this.boxes.length > MAX_BOXES;
    const paths = new Map(this.boxes.map((box) => [box.id, box.path]));
    const boxOf = (id: string | undefined): string | undefined => (isCrowded && id !== undefined ? paths.get(id) : id);
    const groups = new Map(
      this.boxes.map(({ id, label, parent }) => [boxOf(id), { id: boxOf(id)!, label, parent: boxOf(parent) }]),
    );
    const calls = this.calls.map((call) => ({ ...call, group: boxOf(call.group) }));
    const describe = (fold: SketchedCall[]) => ({
      details: fold.length > 1 ? [`${fold.length} calls`] : fold[0]!.details,
    });
    return callGraph(foldCalls(calls), describe, { title: this.flowName, groups: [...groups.values()] });
  }
}
