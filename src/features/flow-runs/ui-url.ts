/** A run's page in Temporal's UI, if that is known. It opens at the latest execution. */
export function runUiUrl({ uiUrl, namespace }: { uiUrl?: string; namespace: string }, id: string): string | undefined {
  return uiUrl && `${uiUrl}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(id)}`;
}
