import type { RunReport } from '../../src/core/runs/protocol.js';
import type { Step, StepOrigin } from '../../src/features/transactions/run-protocol.js';
import type { Engine } from '../engine/engine.js';
import type { StartedCall } from '../engine/flow-scope.js';
import { routeOf } from '../engine/ready-queue.js';
import type { Block } from './block.js';

const needsResult = ({ hooks, deferred }: Step): boolean => hooks !== undefined || deferred?.cache !== undefined;

/** Turns the reports of a run's calls into the steps of their blocks. */
export class Staging {
  private count = 0;
  /** By task queue. */
  private readonly origins = new Map<string | undefined, StepOrigin>();
  private readonly originsOfMaps = new WeakMap<StartedCall['group'], StepOrigin>();

  constructor(private readonly engine: Pick<Engine, 'flowRun' | 'prepared'>) {}

  add(block: Block, call: StartedCall, { staged, data }: RunReport): void {
    if (staged?.owner !== this.engine.flowRun.id) return;
    const { future, group, args } = call;
    const hold = (step: Step, origin: StepOrigin, isOwn: boolean): void => {
      this.count++;
      block.steps.push({ step, origin, order: this.count, future: isOwn ? future : undefined });
    };
    if (staged.origins) {
      for (const step of staged.steps) hold(step, staged.origins[step.origin!]!, step === staged.steps.at(-1));
      block.keyed.push(...(staged.keyed ?? []));
      return;
    }
    const { prepared } = this.engine;
    const { local, taskQueue = prepared.runner?.taskQueue } = routeOf(group.target, prepared);
    const origin = this.originOn(local ? undefined : taskQueue);
    for (const inner of staged.steps.slice(0, -1)) hold(inner, origin, false);
    const own = staged.steps.at(-1)!;
    const step = { ...own, args: own.hooks && args, result: needsResult(own) ? data : undefined };
    hold(step, own.hooks ? this.withShared(origin, call) : origin, true);
  }

  originOn(taskQueue: string | undefined): StepOrigin {
    const origin = this.origins.get(taskQueue) ?? { flowRun: this.engine.flowRun, taskQueue };
    this.origins.set(taskQueue, origin);
    return origin;
  }

  private withShared(plain: StepOrigin, { group, shared: { args } }: StartedCall): StepOrigin {
    if (args === undefined) return plain;
    const origin = this.originsOfMaps.get(group) ?? { ...plain, shared: { args, positions: group.sharedPositions } };
    this.originsOfMaps.set(group, origin);
    return origin;
  }
}
