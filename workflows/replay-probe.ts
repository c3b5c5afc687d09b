/* Only in the bundle of a replay check. Temporal compares the kinds of commands; this reports what they carry. */
import { patched, proxySinks, type WorkflowInterceptors } from '@temporalio/workflow';
import { CODE_MARKER, type ProbeSinks, stepKey } from '../src/core/runs/replay-steps.js';

const { replayProbe } = proxySinks<{ replayProbe: ProbeSinks }>();

const saw = (key: string, value: unknown): void => replayProbe.saw(key, JSON.stringify(value));

export const interceptors = (): WorkflowInterceptors => ({
  inbound: [
    {
      async execute(input, next) {
        // Repeats the marker that pinned the run to its old code, so that today's code is replayed in its place.
        for (const name of Object.keys(input.headers)) if (name.startsWith(CODE_MARKER)) patched(name);
        const result = await next(input);
        saw(stepKey('result'), result);
        return result;
      },
    },
  ],
  outbound: [
    {
      scheduleActivity(input, next) {
        saw(stepKey('task', input.seq), input.args[0]);
        return next(input);
      },
      startChildWorkflowExecution(input, next) {
        saw(stepKey('flow', input.options.workflowId), input.options.args[0]);
        return next(input);
      },
    },
  ],
});
