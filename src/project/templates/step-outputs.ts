import { getPath } from '../../core/collections/paths.js';
import type { Json, JsonObject } from '../../util/json.js';
import { didYouMean } from '../../util/suggest.js';
import { splitPath } from './placeholders.js';
import type { Found, Missing } from './render.js';

/** The names that an event's or a run's templates start with. Those are filled in elsewhere, or not at all. */
const FOREIGN = new Set(['event', 'events', 'firing', 'automation', 'flow_run', 'flow', 'deployment', 'ctx']);

/** A step that has not run. Its outputs are unknown, and if it is the user's own, so are their names. */
interface PlannedStep {
  id?: string;
  builtIn?: { outputs: string[] };
}

/** The value at `path` inside another, or what is missing. It names keys only, since values may be secret. */
export function valueAt(value: Json, path: string, owner: string): { value: Json } | Missing {
  const found = getPath<Json>(value, path);
  if (found !== undefined) return { value: found };
  const keys = typeof value === 'object' && value !== null ? Object.keys(value).slice(0, 20) : [];
  return {
    missing: `${owner} has no "${path}".`,
    fix: keys.length > 0 ? `It has: ${keys.join(', ')}.` : 'Leave it out.',
  };
}

/** What steps gave, as `{{ id.name }}`, or as `{{ name }}` from the last step that gave that name. */
export class StepOutputs {
  readonly #byId = new Map<string, JsonObject>();
  readonly #byName = new Map<string, Json>();
  readonly #planned: PlannedStep[] = [];

  add(id: string | undefined, outputs: JsonObject): void {
    if (id) this.#byId.set(id, outputs);
    for (const [name, value] of Object.entries(outputs)) this.#byName.set(name, value);
  }

  plan(step: PlannedStep): void {
    this.#planned.push(step);
  }

  copy(): StepOutputs {
    const copy = new StepOutputs();
    for (const [id, outputs] of this.#byId) copy.#byId.set(id, outputs);
    for (const [name, value] of this.#byName) copy.#byName.set(name, value);
    copy.#planned.push(...this.#planned);
    return copy;
  }

  hasId(id: string): boolean {
    return this.#byId.has(id) || this.#planned.some((step) => step.id === id);
  }

  find(path: string): Found {
    const [first, rest] = splitPath(path);
    const planned = this.#planned.findLast((step) => step.id === first);
    if (planned) {
      const names = planned.builtIn?.outputs;
      if (!names || !rest || names.includes(splitPath(rest)[0])) return 'later';
      if (!names.includes(first)) {
        return { missing: `The step "${first}" has no output "${rest}".`, fix: `It has: ${names.join(', ')}.` };
      }
    }
    if (this.#byId.has(first)) return valueAt(this.#byId.get(first)!, rest, `The step "${first}"`);
    if (this.#planned.some((step) => step.builtIn?.outputs.includes(first))) return 'later';
    if (this.#byName.has(first)) return valueAt(this.#byName.get(first)!, rest, `The output "${first}"`);
    if (FOREIGN.has(first)) return 'foreign';
    if (this.#planned.some((step) => !step.builtIn)) return 'later';
    return this.#missing(first);
  }

  #missing(name: string): Missing {
    const planned = this.#planned.flatMap((step) => [step.id ?? [], step.builtIn?.outputs ?? []].flat());
    const hint = didYouMean(name, [...this.#byId.keys(), ...this.#byName.keys(), ...planned]).trim();
    const others = `Give a step that id, write {{ $${name} }} or {{ prefect.variables.${name} }}, or for plain braces {{ "{{" }}.`;
    return { missing: `No earlier step has the id or the output "${name}".`, fix: hint || others };
  }
}
