/*
 * How a rerun recognizes a call of the run that it was made from. Both sides can work this out, the sandbox from the
 * call and Node from its request in a history, so an ordinary run records nothing for it.
 */
import { mergeArguments } from '../../core/futures/map-arguments.js';
import { callOf, type TaskCall, type TaskOutline, type TaskRunRequest } from '../../core/runs/protocol.js';
import { digest } from '../../util/digest.js';
import type { Json, JsonObject } from '../../util/json.js';

/** Enough to tell like calls apart, and cheap for a map whose items each wait for a whole other map. */
export const COMPARED_UPSTREAMS = 20;

export interface CallIdentity {
  /** A hash of its kind, name and arguments. */
  inputs: string;
  /** A hash of the `inputs` of its upstream runs. It matters only among calls with the same inputs. */
  after: string;
}

/** The hashes of the arguments that a map's items share, and where they stand among all. */
export interface SharedHashes {
  hashes: string[];
  positions: readonly number[];
}

/** One for each argument, so that a call is the same whether it is made alone or as an item of a map. */
const hashesOf = (args: Json): string[] =>
  Array.isArray(args) ? args.map((each) => digest(JSON.stringify(each))) : [`all ${digest(JSON.stringify(args))}`];

export const sharedHashesOf = (args: Json | undefined, positions: readonly number[] = []): SharedHashes =>
  args === undefined ? { hashes: [], positions: [] } : { hashes: hashesOf(args), positions };

/** A call in a transaction with a key is like only those under that key. */
export const markedName = (name: string, options: JsonObject | undefined): string =>
  typeof options?.keyMark === 'string' ? `${name} ${options.keyMark}` : name;

/** `args` are encoded. A subflow's are a list of its parameters object. */
export function inputsOf(kind: string, name: string, args: Json, shared?: SharedHashes): string {
  const all = shared ? mergeArguments(hashesOf(args), shared.hashes, shared.positions) : hashesOf(args);
  return digest(JSON.stringify([kind, name, all]));
}

/** For each run of a request, or of an outline that has them. */
export function inputsOfRuns(name: string, request: TaskOutline): (string | undefined)[] {
  const hashes = new Map<TaskCall, SharedHashes>();
  return request.runs.map((run: Partial<TaskRunRequest>) => {
    if (run.args === undefined) return run.inputs;
    const call = callOf(request, run);
    if (!hashes.has(call)) hashes.set(call, sharedHashesOf(call.shared?.args, call.shared?.positions));
    return inputsOf('task', markedName(name, call.options), run.args, hashes.get(call));
  });
}

/** An upstream run that never started has no inputs. */
export const afterOf = (upstreamInputs: (string | undefined)[]): string =>
  upstreamInputs.length === 0 ? '' : digest(upstreamInputs.join());

export const pauseInputsOf = ({ key, inputSchema }: { key: string; inputSchema?: Json | undefined }): string =>
  inputsOf('pause', key, [inputSchema ?? null]);
