import { definerOf } from './definitions.js';
import { positionOf } from './explain.js';
import type { Refusal } from './refusal.js';
import { flowBodies, type Selection } from './selection.js';
import { argumentsOf, bindingOf, child, findAll, isFunction, nameOf, type SyntaxPath } from './syntax.js';
import { type TraceStep, Trace } from './trace.js';

function capturedBy(definition: SyntaxPath, flow: SyntaxPath): string | undefined {
  const isCaptured = (part: SyntaxPath) => {
    const declared = bindingOf(part)?.path;
    return declared !== undefined && flow.isAncestor(declared) && !definition.isAncestor(declared);
  };
  const bodies = argumentsOf(definition).filter(isFunction);
  return bodies.flatMap((body) => findAll(body, isCaptured)).map(nameOf)[0];
}

function refuse({ path, via }: TraceStep, flow: SyntaxPath): Refusal {
  const kind = definerOf(path) === 'flow' ? 'flow' : 'task';
  const captured = capturedBy(path, flow);
  const detail = captured ? `, and captures the flow's local \`${captured}\`` : '';
  return {
    at: positionOf(path),
    chain: via.map(positionOf),
    problem: `A ${kind} is made inside a flow${detail}. A worker knows only the ${kind}s that are made when a module loads.`,
    fix: `Define it at module level, and pass it ${captured ? `\`${captured}\`` : 'what it needs'} as an argument.`,
  };
}

/** Finds the tasks and flows that are made while a flow runs. */
export function checkDefinitions(selection: Selection): Refusal[] {
  return flowBodies(selection).flatMap(({ body, loading }) =>
    loading
      .codeFor(body)
      .filter(isFunction)
      .flatMap((flow) => {
        const { steps } = new Trace('soon', loading.given).add(child(flow, 'body'));
        return steps.filter(({ path }) => definerOf(path)).map((step) => refuse(step, flow));
      }),
  );
}
