/*
 * `restartFlowRun` ends a pass as a return ends the flow: once all that was submitted has ended. Then the flow gets no
 * more turns, the parts let go of what was the pass's, and the run continues as new. It stays Running throughout.
 */
import type { Json } from '../../src/util/json.js';
import { whenQuiet } from '../engine/commands.js';
import type { Engine, EnginePart } from '../engine/engine.js';
import type { Pauses } from './pauses.js';
import { RESTART, type RunTransitions } from './transitions.js';

interface RestartDeps {
  engine: Pick<Engine, 'journal' | 'scope' | 'hasUnsettledCalls' | 'isDrained' | 'endPass'>;
  transitions: RunTransitions;
  pauses: Pick<Pauses, 'holdsWork' | 'withdrawOwn'>;
  isHandlingMessages(): boolean;
}

export class Restart implements EnginePart {
  private isEnding = false;

  constructor(
    private readonly deps: RestartDeps,
    /** Encoded: those of the next pass. */
    readonly parameters: Json,
  ) {}

  /** Whether nothing of the flow's holds the restart back. An operator's pause does, since the next pass would forget it. */
  get isDue(): boolean {
    const { engine, pauses } = this.deps;
    return this.hasNoOpenCalls && !pauses.holdsWork && !engine.journal.isReplaying;
  }

  get blocksTurns(): boolean {
    return this.isEnding && this.hasNoOpenCalls;
  }

  async endPassWhenDue(): Promise<void> {
    const { engine, transitions, pauses, isHandlingMessages } = this.deps;
    const isReady = (): boolean => this.isDue && engine.isDrained && !isHandlingMessages();
    do {
      await whenQuiet(isReady);
      // A flow function that has failed meanwhile is waiting for the same moment, and goes first.
      await whenQuiet();
    } while (!isReady());
    if (!transitions.isInBody || transitions.stopped) return;
    this.isEnding = true;
    engine.endPass();
    await pauses.withdrawOwn();
    await whenQuiet(isReady);
    transitions.interrupt(RESTART);
  }

  private get hasNoOpenCalls(): boolean {
    const { scope, hasUnsettledCalls } = this.deps.engine;
    return scope.counts.ended === scope.counts.total && !hasUnsettledCalls;
  }
}
