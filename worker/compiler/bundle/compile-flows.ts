import { dirname, resolve } from 'node:path';
import { declaredName } from '../split/declared-name.js';
import { withInstanceTests } from '../split/instance-tests.js';
import { type Refusal, splitError } from '../split/refusal.js';
import type { FlowSite } from '../split/selection.js';
import { type Program, readProgram, trySplit } from '../split/split.js';
import { argumentsOf } from '../split/syntax.js';
import type { FlowCode } from './flow-code.js';
import type { BuildInputs } from './inputs.js';
import { linkFlowCode } from './link-flow-code.js';
import type { FlowVerdicts } from './refused-flows.js';
import { tryLoading } from './try-loading.js';

interface Attempt {
  refusals: Refusal[];
  /** Set if nothing is refused. */
  compiled?: { current: FlowCode; accepted: string[]; warnings: string[] };
}

async function attempt(program: Program, entries: readonly string[], inputs: BuildInputs): Promise<Attempt> {
  const split = await trySplit(program, inputs);
  if (Array.isArray(split)) return { refusals: split };
  const current = await linkFlowCode(withInstanceTests(split), entries, inputs);
  const folder = dirname(entries[0] ?? process.execPath);
  const { refusals, flows } = tryLoading(current, (file) => split.modules.has(resolve(folder, file)));
  if (refusals.length > 0) return { refusals };
  return { refusals, compiled: { current, accepted: flows, warnings: split.warnings } };
}

function nameAt({ step }: FlowSite): string | undefined {
  const [first] = argumentsOf(step.path);
  return first && declaredName(first);
}

/** The flow code of `entries`, without the flows that are refused. Throws a `SplitError` if that leaves none. */
export async function compileFlows(
  entries: readonly string[],
  inputs: BuildInputs,
): Promise<{ current: FlowCode } & FlowVerdicts> {
  const program = await readProgram(entries, inputs);
  const attemptWith = (flows: FlowSite[]) => attempt({ ...program, flows }, entries, inputs);
  const files = [...program.modules.keys()];
  const whole = await attemptWith(program.flows);
  if (whole.compiled) return { ...whole.compiled, files, refused: [] };
  if (program.flows.length < 2) throw splitError(whole.refusals);

  const refused: FlowVerdicts['refused'] = [];
  const sound: FlowSite[] = [];
  for (const site of program.flows) {
    const { refusals } = await attemptWith([site]);
    if (refusals.length > 0) refused.push({ name: nameAt(site), refusals });
    else sound.push(site);
  }
  const rest = sound.length > 0 ? await attemptWith(sound) : whole;
  if (rest.compiled) return { ...rest.compiled, files, refused };
  throw splitError([...rest.refusals, ...refused.flatMap(({ refusals }) => refusals)]);
}
