import { readAutomation } from '../../features/automations/node/read-automation.js';
import type { StandaloneAutomation } from '../../features/automations/types.js';
import { problemsOf } from '../../util/validation/problems.js';
import type { Diagnostics } from '../problems.js';
import { StepOutputs } from '../templates/step-outputs.js';
import type { StoredValues } from '../templates/stored-values.js';
import { readYamlTree } from '../yaml/read-yaml.js';
import { childNode, hasPending, itemsOf, nearest, type Node, toJson } from '../yaml/tree.js';
import { withReadVariables, withTypedValues } from './read-triggers.js';
import { renderAroundEventTemplates } from './render-entry.js';
import type { Resolution } from './resolution.js';

/** Keys whose value is text, even where it reads as a number or a flag. */
const TEXT_KEYS = /^(name|description|subject|body|(work_pool|flow_run|automation)(_id)?)$/;

function withTexts(node: Node): Node {
  if (node.kind !== 'map') return node;
  const entries = [...node.entries].map(([key, entry]): [string, Node] => {
    const isText = TEXT_KEYS.test(key) && entry.kind === 'scalar' && entry.value !== null;
    return [
      key,
      isText && typeof entry.value !== 'string' ? { ...entry, value: entry.source ?? String(entry.value) } : entry,
    ];
  });
  return { ...node, entries: new Map(entries) };
}

function withReadValues(entry: Node, problems: Diagnostics): Node {
  const typed = withTexts(withTypedValues(entry));
  const actions = childNode(typed, 'actions');
  if (typed.kind !== 'map' || !actions) return typed;
  const items = itemsOf(actions).map((action) => withTexts(withReadVariables(action, problems)));
  return { ...typed, entries: new Map([...typed.entries, ['actions', { kind: 'list', at: actions.at, items }]]) };
}

function readEntry(entry: Node, problems: Diagnostics): StandaloneAutomation | undefined {
  try {
    return readAutomation(toJson(entry), 'snake_case');
  } catch (error) {
    for (const { path, message } of problemsOf(error)) {
      const culprit = nearest(entry, path);
      // A value that is not known has been reported already.
      if (culprit.kind === 'scalar' && hasPending(culprit)) continue;
      const key = path.findLast((step) => typeof step === 'string') ?? 'automations';
      problems.errorFrom(culprit.at, message, `"${key}": `);
    }
    return undefined;
  }
}

/** Fills in and checks the entries of `automations:`, and gives those that are sound. */
export async function readAutomations(
  entries: Node[],
  given: Omit<Resolution, 'outputs'>,
): Promise<StandaloneAutomation[]> {
  const { problems } = given;
  const automations = new Map<string, StandaloneAutomation>();
  for (const entry of entries) {
    const rendered = await renderAroundEventTemplates(entry, { ...given, outputs: new StepOutputs() });
    const automation = readEntry(withReadValues(rendered, problems), problems);
    if (!automation) continue;
    if (automations.has(automation.name)) {
      problems.error(entry.at, `Another automation has the name "${automation.name}".`, 'Rename one.');
    }
    automations.set(automation.name, automation);
  }
  return [...automations.values()];
}

/** A YAML or JSON file with one automation, a list of them, or such a list under `automations`. */
export async function readAutomationFile(file: string, values: StoredValues, problems: Diagnostics) {
  const tree = await readYamlTree(file, problems);
  problems.throwErrors();
  const entries = itemsOf(childNode(tree, 'automations') ?? tree);
  if (entries.length === 0) {
    problems.error({ file, line: null }, 'It holds no automation.', 'Give one a "name", a "trigger" and "actions".');
  }
  const automations = await readAutomations(entries, { values, problems });
  problems.throwErrors();
  return automations;
}
