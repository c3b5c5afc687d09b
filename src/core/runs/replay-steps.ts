/** Starts the patch marker that pins a run to its flow code. */
export const CODE_MARKER = 'tenuto-code-';

export type ProbeSinks = { saw(key: string, json: string | undefined): void };

/** A name for a step of a run that is the same in its history and in its replay. */
export const stepKey = (kind: 'task' | 'flow' | 'result', id: string | number = ''): string => `${kind} ${id}`;
