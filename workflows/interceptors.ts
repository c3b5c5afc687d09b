import type { WorkflowInterceptors } from '@temporalio/workflow';
import { SIGNAL, UPDATE } from '../src/core/runs/protocol.js';
import { commands } from './engine/commands.js';
import { skipPromiseStacks } from './engine/sandbox-internals.js';
import { endPlainWorkflow, rethrowAsFailure } from './plain-workflow.js';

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

export function interceptors(): WorkflowInterceptors {
  skipPromiseStacks();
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
        execute: (input, next) => next(input).then(endPlainWorkflow, rethrowAsFailure),
        handleSignal: (input, next) => (noteMessage(input.signalName), next(input).catch(rethrowAsFailure)),
        handleUpdate: (input, next) => (noteMessage(input.name), next(input).catch(rethrowAsFailure)),
      },
    ],
  };
}
