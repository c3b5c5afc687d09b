import { generatedRunName } from '../../src/core/runs/generated-name.js';
import { ACTIVITY, MAX_INLINE_PARAMETERS, type Prepared, type PrepareRequest } from '../../src/core/runs/protocol.js';
import { askNode } from './commands.js';

/** A worker on newer code may have other options for the flow, so an answer is not kept for long. */
const KEEP_MS = 10_000;

/** For a flow that is called again and again, the parent asks Node once what each of its runs would have to ask. */
export class SubflowSettings {
  /** By all that the answer depends on. The first call of a kind only leaves its key. */
  private readonly answers = new Map<string, Promise<Prepared | null> | undefined>();
  private since = 0;

  /** Nothing when the run is to prepare itself. */
  prepare(request: PrepareRequest): Promise<Prepared | undefined> | undefined {
    const { flowRunId: id, flowName, parameters, launch, scheduledTime } = request;
    if (Date.now() - this.since > KEEP_MS) {
      this.answers.clear();
      this.since = Date.now();
    }
    const key = JSON.stringify([flowName, launch.options, launch.variant, launch.tags]);
    if (!this.answers.has(key)) return void this.answers.set(key, undefined);
    if (JSON.stringify(parameters).length > MAX_INLINE_PARAMETERS) return undefined;
    const answer = this.answers.get(key) ?? askNode<Prepared | null>(ACTIVITY.prepareAlike, request);
    this.answers.set(key, answer);
    const own = { id, name: generatedRunName(id), scheduledTime, parameters: { value: parameters } };
    return answer.then((alike) => (alike ? { ...alike, flowRun: { ...alike.flowRun, ...own } } : undefined));
  }
}
