/*
 * How a journal is stored. An execution's arguments are the parameters, the launch, and then the journal's sealed parts,
 * oldest first. The launch holds the tail: what has not been sealed yet. A part never changes.
 */
import type { Json, JsonObject } from '../../util/json.js';

export const MEGABYTE = 1024 * 1024;
export const MAX_JOURNAL_LENGTH = 256 * MEGABYTE;

export const FIRST_PART_ARGUMENT = 2;
/** Stands in a continue-as-new for the part that the execution was given in that place. The worker replaces it. */
export const SAME_PART = 'tenuto:same-part';

/** Characters. A shorter tail stays in the history, as any value of that size does. */
const MIN_PART_LENGTH = 64 * 1024;
/** Parts grow with the journal, so that the references to them stay within one message: some 1,000 for 256 MB. */
const MAX_GROWTH = 1 / 256;

export type Settlement = [key: string, outcome: Json];
export type Turn = [time: number, settlements: Settlement[]];

export interface JournalState {
  turns: Turn[];
  /** What an earlier attempt of the flow completed, and this one has not asked for yet. */
  reusable: Settlement[];
  /** What the flow read, in order, of things that change between turns. */
  observations: Json[];
  /** The progress of the calls that are under way. */
  progress: Settlement[];
}

export interface JournalPart extends Omit<JournalState, 'progress'> {
  version: 1;
}

/** What the sealed parts hold together. */
export interface SealedParts {
  count: number;
  /** As JSON. */
  length: number;
  turns: number;
  observations: number;
}

const NOTHING_SEALED: SealedParts = { count: 0, length: 0, turns: 0, observations: 0 };

interface SplitJournal {
  /** With the new part, if there is one. */
  sealed: SealedParts;
  part?: JournalPart;
  tail: Partial<JournalState>;
  /** Of the whole journal, as JSON. */
  length: number;
}

/** `Infinity` when it is too long for a string. */
export function jsonLength(value: unknown): number {
  try {
    return JSON.stringify(value).length;
  } catch {
    return Infinity;
  }
}

/** About the same, without making the text. */
export function estimateLength(value: unknown): number {
  if (typeof value === 'string') return value.length + 2;
  if (typeof value !== 'object' || value === null) return 6;
  let length = 2;
  if (Array.isArray(value)) for (const item of value) length += estimateLength(item) + 1;
  else for (const key in value) length += key.length + estimateLength((value as JsonObject)[key]) + 4;
  return length;
}

/** Makes a new part of all that has not been sealed, if that is enough for one. */
export function splitJournal({ progress, ...journal }: JournalState, sealed = NOTHING_SEALED): SplitJournal {
  const rest = {
    turns: journal.turns.slice(sealed.turns),
    observations: journal.observations.slice(sealed.observations),
    // This list only shrinks, so the first part has all of it.
    reusable: sealed.count === 0 ? journal.reusable : [],
  };
  const restLength = jsonLength(rest);
  const length = sealed.length + restLength;
  if (restLength < Math.max(MIN_PART_LENGTH, sealed.length * MAX_GROWTH)) {
    return { sealed, tail: { ...rest, progress }, length };
  }
  const { turns, observations } = journal;
  return {
    sealed: { count: sealed.count + 1, length, turns: turns.length, observations: observations.length },
    part: { version: 1, ...rest },
    tail: { progress },
    length,
  };
}

export function joinJournal(parts: readonly JournalPart[], tail: Partial<JournalState>): JournalState {
  const pieces = [...parts, tail];
  return {
    turns: pieces.flatMap(({ turns = [] }) => turns),
    reusable: pieces.flatMap(({ reusable = [] }) => reusable),
    observations: pieces.flatMap(({ observations = [] }) => observations),
    progress: tail.progress ?? [],
  };
}
