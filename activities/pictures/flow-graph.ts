import type { FlowDefinition, Target } from '../../src/core/definitions/definition.js';
import { optionsOf } from '../../src/core/definitions/variants.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { unreadParameters } from '../../src/core/definitions/unread-parameters.js';
import { ParameterError } from '../../src/core/parameters/validate.js';
import { draw } from '../../src/features/pictures/node/draw.js';
import type { PictureOptions } from '../../src/features/pictures/format.js';
import type { Graph } from '../../src/features/pictures/graph.js';
import { nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { SketchScope } from './sketch-scope.js';
import { Sketch } from '../../src/features/pictures/sketch/sketch.js';

/** The calls that a flow makes with these parameters. Its function runs; no task's does, and no server is used. */
export async function flowGraph(target: Target<FlowDefinition>, parameters: unknown): Promise<Graph> {
  const { name, fn } = target.definition;
  const { messages, bySchema } = unreadParameters(fn!, optionsOf(target), parameters);
  if (bySchema && messages.length > 0) throw new ParameterError(`Flow "${name}" was not drawn. ${messages.join(' ')}`);
  const sketch = new Sketch(name);
  const drawing = new SketchScope(sketch, [target]).run(parameters).catch((cause: unknown) => {
    if (cause instanceof ParameterError) throw cause;
    throw new UsageError(
      `Flow "${name}" threw while it was drawn: ${messageOf(cause)}\n` +
        "No task runs for a picture. If the flow needs a task's result, give that task a vizReturnValue.",
      { cause },
    );
  });
  await Promise.race([drawing, sketch.overrun]);
  return sketch.toGraph();
}

export function visualize(
  target: Target<FlowDefinition>,
  parameters: unknown,
  options: PictureOptions = {},
): Promise<string> {
  checkOptions(options, { format: nonEmptyText, output: nonEmptyText }, 'visualize()');
  return draw(() => flowGraph(target, parameters), options);
}
