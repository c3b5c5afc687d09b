import { dirname, resolve } from 'node:path';
import { declaredName } from '../split/declared-name.js';
import { withIdentityTests } from '../split/identity-tests.js';
import { withInstanceTests } from '../split/instance-tests.js';
import { describePosition, type Refusal, splitError } from '../split/refusal.js';
import type { FlowSite } from '../split/selection.js';
import { type Program, readProgram, trySplit } from '../split/split.js';
import { argumentsOf } from '../split/syntax.js';
import type { FlowCode } from './flow-code.js';
import type { BuildInputs } from './inputs.js';
import { linkFlowCode } from './link-flow-code.js';
import { type FlowVerdicts, refusalOfAll } from './refused-flows.js';
import { tryLoading } from './try-loading.js';

interface Compiled {
  current: FlowCode;
  accepted: string[];
  warnings: string[];
}

interface Attempt {
  refusals: Refusal[];
  /** Set if nothing is refused. */
  compiled?: Compiled;
}

/** In a trial load, this import gives a value that allows anything. */
const ALLOWS_ANYTHING = "module.exports = require('@temporalio/workflow');";

const placesOf = ({ at, chain }: Refusal): string[] => [at, ...chain].map(describePosition);

async function attempt(program: Program, entries: readonly string[], inputs: BuildInputs): Promise<Attempt> {
  const { split, refusals, refusedLibraries } = await trySplit(program, inputs);
  for (const library of refusedLibraries) split.sources.set(library, ALLOWS_ANYTHING);
  const linking = linkFlowCode(withInstanceTests(withIdentityTests(split)), entries, inputs);
  // Refused code is tried too, so that all causes show at once. Some, such as a top-level `await`, cannot be linked.
  const current = await (refusals.length > 0 ? linking.catch(() => undefined) : linking);
  if (!current) return { refusals };
  const folder = dirname(entries[0] ?? process.execPath);
  const trial = tryLoading(current, (file) => split.modules.has(resolve(folder, file)));
  const known = new Set(refusals.flatMap(placesOf));
  const all = [...refusals, ...trial.refusals.filter(({ at }) => !known.has(describePosition(at)))];
  if (all.length > 0) return { refusals: all };
  return { refusals: all, compiled: { current, accepted: trial.flows, warnings: split.warnings } };
}

function nameAt({ step }: FlowSite): string | undefined {
  const [first] = argumentsOf(step.path);
  return first && declaredName(first);
}

/** Sorts the program's flows into the `sound` and the refused. If all are refused, there is no `current`. */
export async function judgeFlows(
  program: Program,
  entries: readonly string[],
  inputs: BuildInputs,
): Promise<{ current?: FlowCode; sound: FlowSite[] } & FlowVerdicts> {
  const attemptWith = (flows: FlowSite[]) => attempt({ ...program, flows }, entries, inputs);
  const files = [...program.modules.keys()];
  const whole = await attemptWith(program.flows);
  if (whole.compiled) return { ...whole.compiled, files, refused: [], sound: program.flows };
  if (program.flows.length === 0) throw splitError(whole.refusals);

  const refused: FlowVerdicts['refused'] = [];
  const sound: FlowSite[] = [];
  for (const site of program.flows) {
    const { refusals } = program.flows.length === 1 ? whole : await attemptWith([site]);
    if (refusals.length > 0) refused.push({ name: nameAt(site), refusals });
    else sound.push(site);
  }
  if (sound.length === 0) return { accepted: [], warnings: [], files, refused, sound };
  const rest = await attemptWith(sound);
  if (rest.compiled) return { ...rest.compiled, files, refused, sound };
  throw splitError([...rest.refusals, ...refused.flatMap(({ refusals }) => refusals)]);
}

/** The flow code of `entries`, without the flows that are refused. Throws a `SplitError` if that leaves none. */
export async function compileFlows(
  entries: readonly string[],
  inputs: BuildInputs,
): Promise<{ current: FlowCode } & FlowVerdicts> {
  const { current, sound: _, ...verdicts } = await judgeFlows(await readProgram(entries, inputs), entries, inputs);
  if (!current) throw refusalOfAll(verdicts);
  return { current, ...verdicts };
}
