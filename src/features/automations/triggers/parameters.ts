import { type ProblemPath, Problems } from '../../../util/validation/problems.js';
import { UsageError } from '../../../util/errors.js';
import type { Json, JsonObject } from '../../../util/json.js';
import { checkTemplate, createRenderer, isTemplate, type Variables } from './template.js';

function parseJson(text: Json): Json {
  try {
    return typeof text === 'string' ? (JSON.parse(text) as Json) : text;
  } catch {
    throw new UsageError('The value of a "json" parameter is not JSON. End its template with "| tojson".');
  }
}

/** Replaces each template. What a template gives is never looked at again, so an event's text stays text. */
function mapTemplates(parameters: JsonObject, render: (source: string) => Json, decode: typeof parseJson): JsonObject {
  const problems = new Problems();
  const visit = (value: Json, path: ProblemPath): Json => {
    if (typeof value === 'string')
      return isTemplate(value) ? (problems.check(path, () => render(value)) ?? null) : value;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((item, index) => visit(item, [...path, index]));
    // Prefect's long way of giving a parameter a type.
    if (value.__prefect_kind === 'jinja') return visit(value.template ?? null, [...path, 'template']);
    if (value.__prefect_kind === 'json') {
      return problems.check(path, () => decode(visit(value.value ?? null, [...path, 'value']))) ?? null;
    }
    return visitFields(value, path);
  };
  const visitFields = (value: JsonObject, path: ProblemPath): JsonObject =>
    Object.fromEntries(Object.entries(value).map(([key, item]) => [key, visit(item, [...path, key])]));
  const mapped = visitFields(parameters, []);
  problems.throwIfAny('A parameter of the trigger');
  return mapped;
}

export function checkTemplates(parameters: JsonObject): void {
  const check = (source: string): null => {
    checkTemplate(source);
    return null;
  };
  mapTemplates(parameters, check, (value) => value);
}

export function renderParameters(parameters: JsonObject, variables: () => Variables): JsonObject {
  let render: ((source: string) => Json) | undefined;
  const renderLazily = (source: string): Json => {
    render ??= createRenderer(variables());
    return render(source);
  };
  return mapTemplates(parameters, renderLazily, parseJson);
}
