import { SIGNAL, type ResumeRequest, UPDATE } from '../../../core/runs/protocol.js';
import { type PauseRecord, RUN_MEMO, type RunRecord } from '../../../core/runs/run-record.js';
import type { Backend } from '../../../platform/backend.js';
import { readPayload } from '../../../platform/storage/read-payload.js';
import { pauseInputsOf } from '../../reruns/call-identity.js';
import type { PastCall } from '../../reruns/plan.js';
import type { HistoryEvent } from './executions.js';
import { wholeRecord } from './run-blobs.js';

/** Finds the input with which each pause of a run was resumed. Where the history leaves a doubt, it finds none. */
export class PauseAnswers {
  /** By key. */
  readonly calls = new Map<string, PastCall>();
  private open: PauseRecord | undefined;
  /** The resumes that have come for the open pause, and are not known to have been refused. */
  private readonly resumes = new Map<string, ResumeRequest>();

  constructor(private readonly backend: Backend) {}

  note(key: string, inputs: string, { input }: ResumeRequest): void {
    this.calls.set(key, { id: '', kind: 'pause', name: key, inputs, after: '', attempt: 1, outcome: { input } });
  }

  async read(event: HistoryEvent): Promise<void> {
    const {
      workflowPropertiesModifiedEventAttributes: modified,
      workflowExecutionSignaledEventAttributes: signal,
      workflowExecutionUpdateAcceptedEventAttributes: accepted,
      workflowExecutionUpdateCompletedEventAttributes: completed,
    } = event;
    const update = accepted?.acceptedRequest?.input;
    if (signal?.signalName === SIGNAL.resume || update?.name === UPDATE.resume) {
      const payload = (signal?.input ?? update?.args)?.payloads?.[0];
      const request = (await readPayload<ResumeRequest | null>(this.backend, payload)) ?? {};
      const id = accepted?.acceptedRequest?.meta?.updateId ?? String(event.eventId);
      if (this.open && (request.key ?? this.open.key) === this.open.key) this.resumes.set(id, request);
    } else if (completed?.outcome?.failure) {
      this.resumes.delete(completed.meta!.updateId!);
    } else if (modified) {
      const inMemo = await readPayload<RunRecord>(this.backend, modified.upsertedMemo?.fields?.[RUN_MEMO]);
      const record = await wholeRecord(this.backend.blobs, inMemo);
      if (record) this.noteRecord(record);
    }
  }

  private noteRecord({ pause, states }: RunRecord): void {
    const { open, resumes } = this;
    this.open = pause;
    if (pause?.refusal !== undefined && pause.key === open?.key) resumes.clear();
    if (pause?.key === open?.key) return;
    const pausedAt = states.findLastIndex(({ type }, index) => type === 'PAUSED' && index < states.length - 1);
    const answers = new Map([...resumes.values()].map((request) => [JSON.stringify(request.input), request]));
    if (open && states[pausedAt + 1]?.type === 'RUNNING' && answers.size === 1) {
      this.note(open.key, pauseInputsOf(open), [...answers.values()][0]!);
    }
    resumes.clear();
  }
}
