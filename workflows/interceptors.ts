import {
  ApplicationFailure,
  CancelledFailure,
  ContinueAsNew,
  TemporalFailure,
  workflowInfo,
} from '@temporalio/workflow';
import type { WorkflowInterceptors } from '@temporalio/workflow';
import { SIGNAL, UPDATE } from '../src/runs/protocol.js';
import { CancelledRunError } from '../src/states/errors.js';
import { current } from './current.js';
import { commands } from './engine/commands.js';
import { sinks } from './engine/sinks.js';

const OWN_MESSAGES: string[] = [...Object.values(SIGNAL), ...Object.values(UPDATE)];

function noting<Input, Output>(use: string): (input: Input, next: (input: Input) => Output) => Output {
  return (input, next) => {
    if (!commands.isOwn) commands.directUse ??= use;
    return next(input);
  };
}

function noteMessage(name: string): void {
  if (!OWN_MESSAGES.includes(name) && !name.startsWith('tenuto')) commands.directUse ??= `a handler for "${name}"`;
}

/** In a workflow of the user's own, a task's error would otherwise retry the workflow task for ever. */
function asFailure(error: unknown): unknown {
  if (current.execution || !current.engine?.scope.hasRaised(error)) return error;
  if (error instanceof TemporalFailure || error instanceof ContinueAsNew) return error;
  if (error instanceof CancelledRunError) return new CancelledFailure(error.message);
  return ApplicationFailure.fromError(error, { nonRetryable: true });
}

export function interceptors(): WorkflowInterceptors {
  let isLive = false;
  return {
    outbound: [
      {
        scheduleActivity: noting('an activity'),
        scheduleLocalActivity: noting('a local activity'),
        startTimer: noting('a timer'),
        startChildWorkflowExecution: noting('a child workflow'),
        signalWorkflow: noting('a signal'),
        startNexusOperation: noting('a Nexus operation'),
      },
    ],
    inbound: [
      {
        execute: (input, next) => next(input).catch((error: unknown) => Promise.reject(asFailure(error))),
        handleSignal: (input, next) => (noteMessage(input.signalName), next(input)),
        handleUpdate: (input, next) => (noteMessage(input.name), next(input)),
      },
    ],
    internals: [
      {
        activate(input, next) {
          const wasLive = isLive;
          isLive ||= !workflowInfo().unsafe.isReplaying;
          if (isLive && !wasLive) sinks.rebuilt();
          next(input);
        },
      },
    ],
  };
}
