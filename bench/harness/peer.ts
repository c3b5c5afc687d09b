import { homedir } from 'node:os';
import { join } from 'node:path';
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
  /** Waits until its server has done the work that a round left behind. */
  settle?(): Promise<void>;
  stop(): Promise<unknown>;
}

/** Why a peer cannot take part. */
export interface Skipped {
  skipped: string;
}

const { BENCH_PEERS_DIR, XDG_CACHE_HOME } = process.env;

/** Where bench/install-peers.sh puts Prefect and DBOS. */
export const installedPeers =
  BENCH_PEERS_DIR || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'tenuto/bench-peers');

export const inPeers = (file: string): string => fileURLToPath(new URL(`../peers/${file}`, import.meta.url));

export function nodeCommand(
  file: string,
  env: Record<string, string>,
  { withTsx = file.endsWith('.ts') } = {},
): Command {
  return {
    program: process.execPath,
    args: [...(withTsx ? ['--import', 'tsx'] : []), inPeers(file)],
    env,
  };
}
