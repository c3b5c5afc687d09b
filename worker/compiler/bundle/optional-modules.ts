/* Modules of the engine that are bundled only with flow code that mentions them, and evaluated only in runs that use them. */
import { join } from 'node:path';
import { OWN_ROOT } from './inputs.js';

/** Each is `workflows/NAME/index.ts`, with the exports of `tenuto` that need it. Stored flow code holds the names. */
const OPTIONAL_MODULES: Record<string, RegExp> = {
  artifacts: /\b(create(Markdown|Table|Link|Image|Progress)|updateProgress)Artifact\b/,
  transactions: /\b(transaction|shield)\b/,
  // Any flow can be rerun.
  reruns: /^/,
};

/** Sets them apart among the `imports` of flow code. */
const PREFIX = 'tenuto:';

export const isOptionalImport = (name: string): boolean => name.startsWith(PREFIX);

export const optionalImportsOf = (code: string): string[] =>
  Object.entries(OPTIONAL_MODULES).flatMap(([name, mention]) => (mention.test(code) ? PREFIX + name : []));

/** The statements that let `loadOptional` find those among `imports`. */
export function linkOptionalModules(imports: readonly string[]): string {
  const pathOf = (file: string): string => JSON.stringify(join(OWN_ROOT, 'workflows', file));
  const names = Object.keys(OPTIONAL_MODULES).filter((name) => imports.includes(PREFIX + name));
  const links = names.map((name) => `optionalModules.${name} = () => require(${pathOf(`${name}/index.js`)});`);
  return `import { optionalModules } from ${pathOf('optional-modules.js')};${links.join('')}`;
}
