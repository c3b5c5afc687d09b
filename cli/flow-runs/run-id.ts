/** The id of the run that a command's argument stands for. */
export async function runIdOf(text: string): Promise<string> {
  const backend = await (await import('../../worker/backend.js')).sharedBackend();
  return (await import('../../src/features/flow-runs/node/find-run-id.js')).findRunId(backend, text);
}
