import { ApplicationFailure, defineSignal, defineUpdate, setHandler } from '@temporalio/workflow';
import { messageOf } from '../../src/util/errors.js';
import { PAUSE_CHECKS } from '../../src/core/runs/pausing.js';
import { type PauseRequest, type ResumeRequest, SIGNAL, UPDATE } from '../../src/core/runs/protocol.js';
import { flag } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { whenQuiet } from '../engine/commands.js';
import type { Engine } from '../engine/engine.js';
import { logFromFlow, type LoggingEngine } from '../engine/sinks.js';
import type { FlowRunState } from './flow-run.js';
import type { Pauses } from './pauses.js';
import { truncate } from '../../src/util/well-formed.js';

declare module '../engine/engine.js' {
  interface SavedParts {
    /** A pause that was asked for while a restarting run waited for a process of its pool. */
    missedPause?: PauseRequest;
  }
}

export interface ControlHandlers {
  resumeBySignal(request: ResumeRequest): void;
  /** Whether a resume is being validated. */
  isBusy(): boolean;
}

/** Handles the messages that pause and resume a run. Temporal keeps signals until these handlers exist. */
export function setControlHandlers(
  engine: LoggingEngine & Pick<Engine, 'isStopping' | 'wake'>,
  run: FlowRunState,
  pauses: Pauses,
  missedPause?: PauseRequest,
): ControlHandlers {
  let last: Promise<unknown> = Promise.resolve();
  let pending = 0;
  const resume = (request: ResumeRequest): Promise<void> => {
    pending++;
    const resumed = last.then(() => pauses.resume(request));
    last = resumed
      .catch(() => undefined)
      .then(() => {
        pending--;
        engine.wake();
      });
    return resumed;
  };
  const warn = (message: string): void => logFromFlow(engine, { level: 'warn', args: [message] });

  function resumeBySignal(request: ResumeRequest): void {
    resume(request).catch((error: unknown) => {
      warn(`A resume was refused. ${messageOf(error)}`);
      if (!run.pause) return;
      run.pause.refusal = truncate(messageOf(error), 1000);
      run.markChanged();
    });
  }

  setHandler(defineSignal<[ResumeRequest?]>(SIGNAL.resume), (request) => {
    if (pauses.isOpening) pauses.keepForOpening(request ?? {});
    else resumeBySignal(request ?? {});
  });

  setHandler(defineUpdate<void, [ResumeRequest?]>(UPDATE.resume), async (request) => {
    try {
      if (pauses.isOpening)
        await whenQuiet(() => !pauses.isOpening || pauses.draining !== undefined || engine.isStopping);
      await resume(request ?? {});
    } catch (error) {
      throw ApplicationFailure.nonRetryable(messageOf(error), (error as Error).name);
    } finally {
      engine.wake();
    }
  });

  function pause(request?: PauseRequest): void {
    try {
      checkOptions(request ?? {}, { ...PAUSE_CHECKS, suspend: flag }, 'A pause');
      pauses.fromOutside(request ?? {});
    } catch (error) {
      warn(`A pause was refused. ${messageOf(error)}`);
    }
  }

  if (missedPause) pause(missedPause);
  setHandler(defineSignal<[PauseRequest?]>(SIGNAL.pause), pause);

  return { resumeBySignal, isBusy: () => pending > 0 };
}
