/* Limits that a task, flow or deployment declares. Each has a limiter of its own, which counts by key. */

/** What declares a limit. */
export type LimitOwner = 'task' | 'flow' | 'deployment';

export const LIMIT_OWNERS: readonly LimitOwner[] = ['task', 'flow', 'deployment'];
export const LIMIT_OPTIONS = ['concurrency', 'rateLimit'] as const;

/** Names a declared limit. */
export interface DeclaredLimitRef {
  /** The option that declares it. */
  option: 'concurrency' | 'rateLimit';
  /** What has that option. */
  owner: LimitOwner;
  /** The name of the task or flow, or `flow/deployment`. */
  name: string;
}

/** The key of a declared limit's entity. */
export type DeclaredId = `${DeclaredLimitRef['option']}:${LimitOwner}:${string}`;

export const declaredId = ({ option, owner, name }: DeclaredLimitRef): DeclaredId => `${option}:${owner}:${name}`;

export const isDeclaredId = (id: string): id is DeclaredId => LIMIT_OPTIONS.some((each) => id.startsWith(`${each}:`));

export function declaredRef(id: DeclaredId): DeclaredLimitRef {
  const [option, owner, ...name] = id.split(':');
  return { option, owner, name: name.join(':') } as DeclaredLimitRef;
}

/** The numbers of a declared limit. */
export interface DeclaredNumbers {
  /** Runs at once, or starts in a period, for each key. */
  limit: number;
  /** Runs at once over all keys. */
  total?: number | undefined;
  /** The period of a rate limit. */
  perSeconds?: number | undefined;
}

export interface Declaration extends DeclaredNumbers {
  /** When the numbers were read from the code or the deployment. The limiter keeps the latest. */
  readAt: number;
}

/** What one run needs of one declared limit. */
export interface DeclaredAsk {
  limiter: DeclaredId;
  /** Empty for a limit that has no keys. */
  key: string;
  declared: Declaration;
  whenFull?: 'cancel-new' | 'cancel-old' | undefined;
}

/** A ticket's id names its limiter, so that an id is all that is needed to release it. The shared limiter has no name. */
export const ticketId = (limiter: DeclaredId | undefined, own: string): string =>
  limiter === undefined ? own : `@${limiter.length}:${limiter}${own}`;

export function parseTicketId(id: string): { limiter: DeclaredId | undefined; own: string } {
  if (!id.startsWith('@')) return { limiter: undefined, own: id };
  const start = id.indexOf(':') + 1;
  const end = start + Number(id.slice(1, start - 1));
  return { limiter: id.slice(start, end) as DeclaredId, own: id.slice(end) };
}
