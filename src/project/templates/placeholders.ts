export type Reference =
  | { kind: 'literal'; text: string }
  | { kind: 'env'; name: string }
  | { kind: 'variable'; path: string }
  | { kind: 'block'; path: string }
  | { kind: 'output'; path: string };

export interface Placeholder {
  source: string;
  reference: Reference;
}

// Only a name or quoted text is a placeholder. Anything else in braces (Jinja, Go templates) is ordinary text.
const PLACEHOLDER = /\{\{\s*([$A-Za-z_][\w.[\]-]*|\d[\w-]*\.[A-Za-z_][\w.[\]-]*|'[^'\n]*'|"(?:[^"\\\n]|\\.)*")\s*\}\}/g;

function quotedText(quoted: string): string {
  try {
    return JSON.parse(quoted) as string;
  } catch {
    return quoted.slice(1, -1);
  }
}

function referenceOf(name: string): Reference {
  if (/^['"]/.test(name)) return { kind: 'literal', text: quotedText(name) };
  if (name.startsWith('$')) return { kind: 'env', name: name.slice(1) };
  const [, store, path = ''] = /^(?:prefect|tenuto)\.(variables|blocks)\.(.*)$/.exec(name) ?? [];
  return store ? { kind: store === 'blocks' ? 'block' : 'variable', path } : { kind: 'output', path: name };
}

export function splitTemplate(template: string): (string | Placeholder)[] {
  const parts: (string | Placeholder)[] = [];
  let end = 0;
  for (const match of template.matchAll(PLACEHOLDER)) {
    parts.push(template.slice(end, match.index), { source: match[0], reference: referenceOf(match[1]!) });
    end = match.index + match[0].length;
  }
  return [...parts, template.slice(end)].filter((part) => part !== '');
}

export const placeholdersIn = (template: string): Placeholder[] =>
  splitTemplate(template).filter((part) => typeof part !== 'string');

/** The placeholder whose value is exactly `text`. */
export const literalPlaceholder = (text: string): string => `{{ ${JSON.stringify(text)} }}`;

/** The first name of a path, and the rest: `a.b[0]` gives `a` and `b[0]`. */
export function splitPath(path: string): [first: string, rest: string] {
  const [, first = '', rest = ''] = /^([^.[]*)\.?(.*)$/.exec(path) ?? [];
  return [first, rest];
}
