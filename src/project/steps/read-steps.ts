import type { JsonObject } from '../../util/json.js';
import { closest } from '../../util/suggest.js';
import { mapping, word, words } from '../yaml/node-readers.js';
import type { Diagnostics } from '../problems.js';
import { isUnset, itemsOf, mapNode, type Node } from '../yaml/tree.js';
import { BUILT_IN_STEPS, findBuiltInStep, isReservedStepName } from './built-in-steps.js';
import { splitStepName } from './own-step.js';
import type { Step } from './step.js';

const EXAMPLE = 'Write "- prefect.deployments.steps.run_shell_script:" with its inputs indented below.';

function checkName(name: string, node: Node, problems: Diagnostics): void {
  if (findBuiltInStep(name) || (splitStepName(name) && !isReservedStepName(name))) return;
  const last = name.slice(name.lastIndexOf('.') + 1);
  const meant = /gcs|azure|block|remote/.test(last) ? undefined : closest(last, BUILT_IN_STEPS.keys());
  const fix = meant
    ? `Did you mean tenuto.steps.${meant}?`
    : 'Use a git, S3, Docker or shell step, or name one of your own as module.function.';
  problems.error(node.at, `Tenuto has no step "${name}".`, fix);
}

function readStep(name: string, node: Node, problems: Diagnostics): Step {
  checkName(name, node, problems);
  if (node.kind !== 'map') mapping(node, problems);
  const entries = node.kind === 'map' ? [...node.entries] : [];
  const own = new Map(entries.filter(([key, value]) => (key === 'id' || key === 'requires') && !isUnset(value)));
  const [id, requires] = [own.get('id'), own.get('requires')];
  const inputs = mapNode(
    node.at,
    entries.filter(([key]) => key !== 'id' && key !== 'requires'),
  );
  return {
    name,
    at: node.at,
    id: id && word(id, problems),
    requires: (requires && words(requires, problems)) ?? [],
    inputs,
    builtIn: findBuiltInStep(name),
  };
}

/** Reads the shape of a build, push or pull section. Inputs are read once their templates are filled in. */
export function readSteps(section: Node | undefined, problems: Diagnostics): Step[] {
  return itemsOf(section).flatMap((item) => {
    if (item.kind !== 'map') {
      const name = word(item, problems) ?? '';
      if (splitStepName(name) && !/\s/.test(name)) return readStep(name, mapNode(item.at), problems);
      return problems.error(item.at, `${JSON.stringify(name)} is no step.`, EXAMPLE) ?? [];
    }
    const entries = [...item.entries];
    const [name, node] = entries.find(([key]) => splitStepName(key)) ?? entries[0] ?? [];
    if (name === undefined || !node) return [];
    const strays = entries.filter(([key]) => key !== name);
    for (const [key, { at }] of strays) {
      if (splitStepName(key))
        problems.error(at, `"${key}" shares a list entry with another step.`, 'Put "- " before it.');
      else problems.error(at, `"${key}" stands beside the step "${name}": it belongs under it.`, 'Indent it further.');
    }
    // Read as they were meant, so that one mistake is not also reported as missing inputs.
    const inputs = strays.filter(([key]) => !splitStepName(key));
    const meant =
      inputs.length > 0 ? mapNode(node.at, [...(node.kind === 'map' ? node.entries : []), ...inputs]) : node;
    return readStep(name, meant, problems);
  });
}

/** A step in the form in which it is written and stored. */
export function stepToJson({ name, id, requires, builtIn }: Step, inputs: JsonObject): JsonObject {
  return { [name]: { ...(id && { id }), ...(requires.length > 0 && !builtIn && { requires }), ...inputs } };
}
