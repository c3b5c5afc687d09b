const PROJECT_KEYS = ['deployments', 'automations', 'entrypoint', 'build', 'push', 'pull'];

const SIGNATURES: [keys: string[], kind: string][] = [
  [['apiVersion', 'kind'], 'a Kubernetes manifest'],
  [['apiVersion', 'version'], 'a Helm chart'],
  [['on', 'jobs'], 'a GitHub Actions workflow'],
  [['services'], 'a Docker Compose file'],
];

/** What kind of file this is, if it is another tool's. It need not be valid YAML: Helm's templates are not. */
export function foreignKindOf(text: string): string | undefined {
  const keys = new Set(Array.from(text.matchAll(/^["']?([\w-]+)["']?:/gm), ([, key]) => key));
  if (PROJECT_KEYS.some((key) => keys.has(key))) return undefined;
  return SIGNATURES.find(([signature]) => signature.every((key) => keys.has(key)))?.[1];
}
