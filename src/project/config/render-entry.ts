import { redact } from '../../platform/secrets/redact.js';
import { placeholdersIn, splitPath } from '../templates/placeholders.js';
import { render, renderEntries, type Lookup } from '../templates/render.js';
import { scalarsOf, type Node } from '../yaml/tree.js';
import { SECTIONS } from './project-file.js';
import { insertForLater, looksSecret, type Resolution } from './resolution.js';

const IN_THE_CLEAR = {
  missing: "A block's value cannot go here, since this is stored unencrypted.",
  fix: 'Use a variable, or move it to a step or to "job_variables".',
  isAboutPlace: true,
};

/** For what is stored with the deployment as it is, which is everything but steps and job variables. */
function storedLookup({ values, outputs }: Resolution): Lookup {
  return (reference) => {
    if (reference.kind === 'block') return IN_THE_CLEAR;
    if (reference.kind !== 'output') return values.find(reference);
    const found = outputs.find(reference.path);
    const text = typeof found === 'object' && 'value' in found ? JSON.stringify(found.value) : '';
    return redact(text, values.secrets.keys()) === redact(text, []) ? found : IN_THE_CLEAR;
  };
}

/** A trigger's own templates are over the event. Only what is surely the project's is filled in. */
function triggerLookup(resolution: Resolution): Lookup {
  return (reference) => {
    const isEvents = reference.kind === 'output' && !resolution.outputs.hasId(splitPath(reference.path)[0]);
    return isEvents || reference.kind === 'literal' ? 'foreign' : storedLookup(resolution)(reference);
  };
}

function renderJobVariables(node: Node, resolution: Resolution): Promise<Node> {
  const { values, outputs } = resolution;
  const lookup: Lookup = (reference) => {
    if (reference.kind === 'block') return 'foreign';
    return reference.kind === 'output' ? outputs.find(reference.path) : values.find(reference);
  };
  return render(node, { ...resolution, lookup, insert: (text) => insertForLater(text, values.secrets) });
}

/** Parameters are in every run's history, so a block stays a reference there, until a task gets it. */
function renderParameters(node: Node, resolution: Resolution): Promise<Node> {
  for (const { at, value } of scalarsOf(node)) {
    if (!placeholdersIn(String(value)).some(({ reference }) => reference.kind === 'block')) continue;
    resolution.problems.warn(
      at,
      `In "${at.key}" the flow gets a reference to the block, not its value.`,
      'Pass it to a task, which gets the value.',
    );
  }
  const lookup: Lookup = (reference) => (reference.kind === 'block' ? 'foreign' : storedLookup(resolution)(reference));
  return render(node, { ...resolution, lookup });
}

function warnOfSecrets(node: Node, { problems }: Resolution, owner = 'deployment'): void {
  for (const { at, value } of scalarsOf(node)) {
    for (const { source, reference } of placeholdersIn(String(value))) {
      if (reference.kind !== 'env' || !looksSecret(reference.name)) continue;
      problems.warn(
        at,
        `The value of ${source} is stored unencrypted with the ${owner}.`,
        'For a secret, use a block.',
      );
    }
  }
}

async function renderField(node: Node, key: string, resolution: Resolution): Promise<Node> {
  if (key === 'job_variables') return renderJobVariables(node, resolution);
  if (key === 'parameters') return renderParameters(node, resolution);
  if (key === 'triggers') return render(node, { ...resolution, lookup: triggerLookup(resolution) });
  if (node.kind === 'scalar') return render(node, { ...resolution, lookup: storedLookup(resolution) });
  if (node.kind === 'map') return renderEntries(node, (entry, inner) => renderField(entry, inner, resolution));
  return { ...node, items: await Promise.all(node.items.map((item) => renderField(item, key, resolution))) };
}

/** Fills in the project's templates in an automation, and leaves those over its events. */
export function renderAroundEventTemplates(automation: Node, resolution: Resolution): Promise<Node> {
  warnOfSecrets(automation, resolution, 'automation');
  return render(automation, { ...resolution, lookup: triggerLookup(resolution) });
}

/** Fills in the templates of a deployment's entry, apart from its steps. A key that is ignored is left as it is. */
export function renderEntry(entry: Node, known: string[], resolution: Resolution): Promise<Node> {
  return renderEntries(entry, async (node, key) => {
    if (!known.includes(key) || SECTIONS.some((section) => section === key)) return node;
    warnOfSecrets(node, resolution);
    return renderField(node, key, resolution);
  });
}
