import { fileURLToPath } from 'node:url';
import type { Command } from './peer-process.js';

/** A system under test, with its server running. */
export interface Peer {
  name: string;
  /** The kinds of work that it can do. */
  works: string[];
  /** A process that speaks the protocol of `answer`. */
  warm: Command;
  /** A script of three tasks that prints the sum of their results. */
  script: Command;
  /** The same when no server is up, with what to do after each round. */
  coldScript?: Command & { after?(): Promise<unknown> };
  stop(): Promise<unknown>;
}

const inPeers = (file: string): string => fileURLToPath(new URL(`../peers/${file}`, import.meta.url));

export function nodeCommand(file: string, env: Record<string, string>): Command {
  return {
    program: process.execPath,
    args: [...(file.endsWith('.ts') ? ['--import', 'tsx'] : []), inPeers(file)],
    env,
  };
}
