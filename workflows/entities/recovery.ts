import { patched, proxySinks, workflowInfo } from '@temporalio/workflow';
import type { EntityApi, EntityMessage, EntityStart } from '../../src/core/entities/entity-type.js';
import type { Handover, Snapshot, SnapshotSinks } from '../../src/core/entities/recovery.js';
import { storedSummary, type StoredSummary } from '../../src/core/entities/summary.js';
import { type EntityDefinition, openState } from './entity-definition.js';

const { snapshots } = proxySinks<{ snapshots: SnapshotSinks }>();

/** What routine work changes is saved at most this often. */
const ROUTINE_SNAPSHOT_MS = 5000;

/** One run's part in recovery: it takes snapshots, starts from one, and hands its state over once it has ended. */
export class EntityRecovery<State extends object> {
  private lineage: string;
  private stamp: number;
  private hasUnsavedChange = false;
  private lookedAt = -Infinity;
  private savedState: string | undefined;
  /** The last snapshot saved, if an operation led to it. */
  private lastChange: Snapshot | undefined;

  constructor(
    private readonly definition: EntityDefinition<EntityApi, State>,
    private readonly start: EntityStart,
    private readonly state: State,
  ) {
    this.lineage = start.lineage ?? workflowInfo().firstExecutionRunId;
    this.stamp = start.stamp ?? 0;
  }

  /** Says whether it left a patch marker, which a worker of 0.1.0 cannot replay. */
  resume(): boolean {
    const resume = this.start.isFromSnapshot && this.definition.recovery?.resume;
    if (!resume || !patched('tenuto-resume-snapshot')) return false;
    resume(this.state);
    return true;
  }

  /** Takes up what a workflow that was started empty has replaced. Says whether it left a patch marker. */
  merge({ lineage, state }: Snapshot): boolean {
    if (lineage === this.lineage || !patched('tenuto-merge-snapshot')) return false;
    this.definition.recovery?.merge?.(this.state, openState(this.definition, JSON.parse(state)));
    this.lineage = lineage;
    return true;
  }

  /** Gives the stamp of the snapshot that holds the operation's change, unless it is routine. */
  afterOperation(name: string): number | undefined {
    return this.isRoutine(name) ? undefined : this.saveChange();
  }

  /** Nobody waits for a signal's change, so a burst of them costs one snapshot. */
  afterSignal(name: string): void {
    this.hasUnsavedChange ||= !this.isRoutine(name);
  }

  /** The first look after a replay also catches what a worker of 0.1.0 changed, or a store outage kept from being saved. */
  afterBurst(): void {
    if (this.hasUnsavedChange) this.saveChange();
    if (workflowInfo().unsafe.isReplaying || Date.now() - this.lookedAt < ROUTINE_SNAPSHOT_MS) return;
    this.lookedAt = Date.now();
    const snapshot = this.snapshot();
    if (snapshot.state === this.savedState) return;
    this.lastChange = undefined;
    this.save(snapshot, false);
  }

  snapshot(): Snapshot {
    const { workflowType, workflowId, firstExecutionRunId } = workflowInfo();
    const saved = this.definition.recovery?.snapshot?.(this.state) ?? this.state;
    const identity = { workflowType, workflowId, key: this.start.key, lineage: this.lineage, firstExecutionRunId };
    const contents = { summary: this.summaryOf(saved), state: JSON.stringify(saved) };
    return { version: 1, ...identity, stamp: this.currentStamp(), ...contents };
  }

  nextStart(inbox: EntityMessage[], state = this.state): EntityStart {
    return { version: 1, key: this.start.key, state, inbox, lineage: this.lineage, stamp: this.currentStamp() };
  }

  handover(inbox: EntityMessage[]): Handover {
    const state = openState(this.definition, JSON.parse(JSON.stringify(this.state)));
    this.definition.recovery?.interrupt?.(state);
    return { start: this.nextStart(inbox, state), summary: this.summaryOf(state) };
  }

  private isRoutine(name: string): boolean {
    return this.definition.recovery?.routine?.includes(name) ?? false;
  }

  private saveChange(): number | undefined {
    this.hasUnsavedChange = false;
    this.stamp = this.currentStamp() + 1;
    if (workflowInfo().unsafe.isReplaying) return undefined;
    const snapshot = this.snapshot();
    const last = this.lastChange;
    if (last?.state === snapshot.state && last.lineage === snapshot.lineage) return last.stamp;
    this.lastChange = snapshot;
    this.save(snapshot, true);
    return snapshot.stamp;
  }

  private save(snapshot: Snapshot, isChange: boolean): void {
    snapshots.save(snapshot, isChange);
    this.savedState = snapshot.state;
    this.lookedAt = Date.now();
  }

  private currentStamp(): number {
    return Math.max(this.stamp, Date.now() * 1000);
  }

  private summaryOf(state: State): StoredSummary | undefined {
    const text = JSON.stringify(this.definition.summary?.(state));
    return text === undefined ? undefined : storedSummary(text, this.definition.summaryWhenLarge);
  }
}
