import { workflowInfo } from '@temporalio/workflow';
import {
  type ArtifactOutcome,
  ARTIFACTS_ACTIVITY,
  type ArtifactsRequest,
  type ArtifactWrite,
  nextSlot,
} from '../../src/features/artifacts/run-protocol.js';
import type { ArtifactContent, ProgressUpdate } from '../../src/features/artifacts/types.js';
import { messageOf, NotFoundError, UsageError } from '../../src/util/errors.js';
import { askNode } from '../engine/commands.js';
import type { Engine, EnginePart } from '../engine/engine.js';

/** Each may hold a megabyte. */
const WRITES_AT_ONCE = 50;

/** The artifacts that a workflow's own code makes. A local activity stores them, so no history holds their content. */
export class FlowArtifacts implements EnginePart {
  /** Whether a request is in flight. */
  isBusy = false;
  private unsettled = 0;
  private readonly queue: { key: string; write: ArtifactWrite }[] = [];
  private readonly counts = new Map<string, number>();
  /** Tells this run from an earlier one with its id. It is in the journal, so that every attempt has the same. */
  private maker: string | undefined;

  constructor(
    private readonly engine: Pick<Engine, 'journal' | 'flowRun' | 'passId'>,
    isFlowRun: boolean,
  ) {
    const { key, isLive } = engine.journal.call('artifacts maker', (maker: string) => {
      this.maker = maker;
    });
    if (isLive) engine.journal.finish(key, isFlowRun ? engine.passId : workflowInfo().runId);
  }

  get hasUnsettledCalls(): boolean {
    return this.unsettled > 0;
  }

  /** A flow's retry makes these calls again, and so writes over what the earlier attempt stored. */
  write(given: { content: ArtifactContent } | { update: ProgressUpdate }): Promise<string> {
    const write = 'content' in given ? { ...given, slot: nextSlot(this.counts, given.content) } : given;
    return new Promise((resolve, reject) => {
      const { key, isLive } = this.engine.journal.call('artifact', (outcome: ArtifactOutcome) => {
        this.unsettled--;
        if ('id' in outcome) resolve(outcome.id);
        else reject(new (outcome.isNotFound ? NotFoundError : UsageError)(outcome.refusal));
      });
      this.unsettled++;
      if (isLive) this.queue.push({ key, write });
    });
  }

  /** One request at a time, so that writes keep their order. */
  flush(): void {
    if (this.isBusy || this.queue.length === 0 || this.maker === undefined) return;
    const batch = this.queue.splice(0, WRITES_AT_ONCE);
    const { id: flowRunId, name: flowRunName, flowName } = this.engine.flowRun;
    const writes = batch.map(({ write }) =>
      'slot' in write ? { ...write, slot: `${this.maker} ${write.slot}` } : write,
    );
    const request: ArtifactsRequest = { version: 1, origin: { flowRunId, flowName }, flowRunName, writes };
    this.isBusy = true;
    void askNode<ArtifactOutcome[]>(ARTIFACTS_ACTIVITY, request)
      .catch((error: Error) => batch.map(() => ({ refusal: messageOf(error.cause ?? error) })))
      .then((outcomes) => {
        this.isBusy = false;
        this.engine.journal.finishAll(batch.map(({ key }, index) => [key, outcomes[index]]));
      });
  }
}
