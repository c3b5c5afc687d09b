import { hostname } from 'node:os';

/** What a worker of the system queue tells of itself. Those of 0.1.0 tell nothing. */
export interface WorkerTraits {
  version?: string | undefined;
  /** The id of its blob store, unless it could not reach that as it started. */
  storeId?: string | undefined;
  /** Of the keys for blocks that it had as it started. */
  keyHints: string[];
}

export interface WorkerIdentity extends WorkerTraits {
  pid: number;
  host: string | undefined;
  isOnDemand: boolean;
}

const IDENTITY = /^(?<pid>\d+)@(?<host>.*?)(?: \((?<notes>on demand|tenuto [^()]*)\))?$/;

/** Enough of a key's id to tell a wrong key, and too little to confirm a guess of its passphrase. */
export const keyHint = (keyId: string): string => keyId.slice(0, 4);

/** The SDK's default identity for a worker in this process. */
export const processIdentity = (): string => `${process.pid}@${hostname()}`;

export const onDemandIdentity = (): string => `${processIdentity()} (on demand)`;

export function systemWorkerIdentity({ version, storeId, keyHints }: WorkerTraits): string {
  const notes = [
    `tenuto ${version}`,
    ...(storeId ? [`store ${storeId}`] : []),
    ...keyHints.map((hint) => `key ${hint}`),
  ];
  return `${processIdentity()} (${notes.join(', ')})`;
}

export function parseIdentity(identity: string): WorkerIdentity {
  const { pid, host, notes = '' } = IDENTITY.exec(identity)?.groups ?? {};
  const valuesOf = (name: string): string[] =>
    notes.split(', ').flatMap((note) => (note.startsWith(`${name} `) ? note.slice(name.length + 1) : []));
  const traits = { version: valuesOf('tenuto')[0], storeId: valuesOf('store')[0], keyHints: valuesOf('key') };
  return { pid: Number(pid), host, isOnDemand: notes === 'on demand', ...traits };
}
