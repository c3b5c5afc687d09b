import type { WorkflowInterceptors } from '@temporalio/workflow';
import { SIGNAL, UPDATE } from '../src/core/runs/protocol.js';
import { commands } from './engine/commands.js';
import { makeLargeValuesLean, skipPromiseStacks } from './engine/sandbox-internals.js';
import { endPlainWorkflow, rethrowAsFailure } from './plain-workflow.js';

const ENGINE_MESSAGES: string[] = [...Object.values(SIGNAL), ...Object.values(UPDATE)];

function noteDirectUse<Input, Output>(use: string): (input: Input, next: (input: Input) => Output) => Output {
  return (input, next) => {
    if (!commands.isFromEngine) commands.directUse ??= use;
    return next(input);
  };
}

function noteMessage(name: string): void {
  if (!ENGINE_MESSAGES.includes(name) && !name.startsWith('tenuto')) commands.directUse ??= `a handler for "${name}"`;
}

export function interceptors(): WorkflowInterceptors {
  skipPromiseStacks();
  makeLargeValuesLean();
  return {
    outbound: [
      {
        scheduleActivity: noteDirectUse('an activity'),
        scheduleLocalActivity: noteDirectUse('a local activity'),
        startTimer: noteDirectUse('a timer'),
        startChildWorkflowExecution: noteDirectUse('a child workflow'),
        signalWorkflow: noteDirectUse('a signal'),
        startNexusOperation: noteDirectUse('a Nexus operation'),
      },
    ],
    inbound: [
      {
        execute: (input, next) => next(input).then(endPlainWorkflow, rethrowAsFailure),
        handleSignal(input, next) {
          noteMessage(input.signalName);
          return next(input).catch(rethrowAsFailure);
        },
        handleUpdate(input, next) {
          noteMessage(input.name);
          return next(input).catch(rethrowAsFailure);
        },
      },
    ],
  };
}
