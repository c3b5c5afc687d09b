import { type ProblemPath, Problems } from '../../../util/validation/problems.js';
import { UsageError } from '../../../util/errors.js';
import type { Json, JsonObject } from '../../../util/json.js';
import type { KnownNames } from '../jinja/check.js';
import { acceptedAt } from './schema-types.js';
import { type Accepts, checkTemplate, createRenderer, isTemplate, type Variables } from './template.js';

function parseJson(text: Json): Json {
  try {
    return typeof text === 'string' ? (JSON.parse(text) as Json) : text;
  } catch {
    throw new UsageError('The value of a "json" parameter is not JSON. End its template with "| tojson".');
  }
}

type Render = (source: string, accepts: Accepts) => Json;

/** The template of a `json` parameter gives the source of a value, and never the text itself. */
const notText: Accepts = (value) => typeof value !== 'string';

/** Replaces each template. What a template gives is never looked at again, so an event's text stays text. */
function mapTemplates(
  parameters: JsonObject,
  schema: JsonObject,
  render: Render,
  decode: typeof parseJson,
  checkForm?: (form: JsonObject) => void,
): JsonObject {
  const problems = new Problems();
  const visit = (value: Json, path: ProblemPath, accepts = acceptedAt(schema, path)): Json => {
    if (typeof value === 'string')
      return isTemplate(value) ? (problems.check(path, () => render(value, accepts)) ?? null) : value;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((item, index) => visit(item, [...path, index]));
    if (checkForm) problems.check(path, () => checkForm(value));
    // Prefect's long way of giving a parameter a type.
    if (value.__prefect_kind === 'jinja') return visit(value.template ?? null, [...path, 'template'], accepts);
    if (value.__prefect_kind === 'json') {
      return problems.check(path, () => decode(visit(value.value ?? null, [...path, 'value'], notText))) ?? null;
    }
    return visitFields(value, path);
  };
  const visitFields = (value: JsonObject, path: ProblemPath): JsonObject =>
    Object.fromEntries(Object.entries(value).map(([key, item]) => [key, visit(item, [...path, key])]));
  const mapped = visitFields(parameters, []);
  problems.throwIfAny('A parameter of the trigger');
  return mapped;
}

/** Checked only at a deploy, so that a stored trigger goes on firing. */
function checkLongForm({ __prefect_kind: kind, template, value }: JsonObject): void {
  if (kind === 'jinja' && (template ?? null) === null) {
    throw new UsageError('A "jinja" parameter has no "template". Add one, such as template: "{{ event.id }}".');
  }
  if (kind === 'json' && value === undefined) {
    throw new UsageError('A "json" parameter has no "value". Add one, or leave the parameter out.');
  }
}

export function checkTemplates(parameters: JsonObject, known?: KnownNames): void {
  const check = (source: string): null => {
    checkTemplate(source, known);
    return null;
  };
  mapTemplates(parameters, {}, check, (value) => value, checkLongForm);
}

/** `schema` is the flow's, and says which parameters must be text. */
export function renderParameters(
  parameters: JsonObject,
  variables: () => Variables,
  schema: JsonObject = {},
): JsonObject {
  let render: Render | undefined;
  const renderLazily: Render = (source, accepts) => {
    render ??= createRenderer(variables());
    return render(source, accepts);
  };
  return mapTemplates(parameters, schema, renderLazily, parseJson);
}
