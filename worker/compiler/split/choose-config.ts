/* Chooses the code for the sandbox, with recorded configuration in place of the values that take Node to work out. */
import type * as t from '@babel/types';
import { ENVIRONMENT, RECORDED_GLOBAL, type Wanted } from '../../../src/core/runs/recorded.js';
import type { BuildInputs } from '../bundle/inputs.js';
import { librariesNeedingNode } from './check-libraries.js';
import { usesOfNode } from './check-reach.js';
import { canRunAgain, selectValue } from './config-slice.js';
import { declaredValueOf, isMoreThanData, nameOfModule, valueToRecord, wantedBy } from './config-values.js';
import { type Edit, rangeOf } from './edits.js';
import { asksForAllVariables, redirectProcess } from './environment.js';
import type { Reach, Use } from './reach.js';
import type { Selection } from './selection.js';
import { moduleOf, type SourceModule, unitOf } from './source-module.js';
import type { SyntaxPath } from './syntax.js';

const namesVariable = ({ demand }: Use): boolean => demand[0] === 'env' && !asksForAllVariables(demand);

async function findValues(reach: Reach, excluded: Set<t.Node>, inputs: BuildInputs): Promise<SyntaxPath[]> {
  const ofNode = [...usesOfNode(reach), ...(await librariesNeedingNode(reach, inputs))];
  const variables = reach.environment.filter(namesVariable);
  return [
    ...ofNode.flatMap((use) => valueToRecord(use, reach, { isVariable: false, excluded }) ?? []),
    ...variables.flatMap(({ at }) => valueToRecord(at, reach, { isVariable: true, excluded }) ?? []),
  ];
}

/** `select` makes a selection that stops at the given values. Each value that is recorded may uncover another. */
export async function selectWithConfig(
  select: (recorded: ReadonlyMap<t.Node, SyntaxPath>) => Selection,
  inputs: BuildInputs,
  unsplit: ReadonlySet<SourceModule> = new Set(),
): Promise<Selection> {
  const recorded = new Map<t.Node, SyntaxPath>();
  const excluded = new Set<t.Node>();
  for (;;) {
    const selection = select(new Map(recorded));
    const { reach, loading } = selection;
    const isUnfit = (value: SyntaxPath) =>
      isMoreThanData(value, selection) || !canRunAgain(selectValue(loading, value, wantedBy(reach.demandsOn(value))));
    const unfit = [...recorded.values()].filter(reach.has).filter(isUnfit);
    for (const { node } of unfit) {
      recorded.delete(node);
      excluded.add(node);
    }
    if (unfit.length > 0) continue;
    const found = (await findValues(reach, excluded, inputs)).filter(
      (value) => !recorded.has(value.node) && !unsplit.has(moduleOf(value)),
    );
    if (found.length === 0) return selection;
    for (const value of found) recorded.set(value.node, value);
  }
}

export interface ConfigReads {
  /** By the name under which each is recorded. */
  wanted: Record<string, Wanted>;
  edits: [module: SourceModule, edit: Edit][];
}

/** What the kept code reads of the configuration, and the edits that make it read the run's record. */
export function configReadsOf(
  reach: Reach,
  modules: readonly SourceModule[],
  unsplit: ReadonlySet<SourceModule>,
): ConfigReads {
  const reads: ConfigReads = { wanted: {}, edits: [] };
  const uses = reach.environment.filter(({ at }) => !unsplit.has(moduleOf(at)));
  if (uses.length > 0)
    reads.wanted[ENVIRONMENT] = wantedBy(uses.filter(namesVariable).map(({ demand }) => demand.slice(1)));
  for (const use of uses) {
    for (const edit of redirectProcess(use)) reads.edits.push([moduleOf(use.at), edit]);
  }
  for (const value of [...reach.recorded.values()].filter(reach.has)) {
    const name = `${nameOfModule(moduleOf(value), modules)}:${declaredValueOf(unitOf(value))!.variable}`;
    reads.wanted[name] = wantedBy(reach.demandsOn(value));
    reads.edits.push([
      moduleOf(value),
      { ...rangeOf(value), text: `${RECORDED_GLOBAL}.value(${JSON.stringify(name)})` },
    ]);
  }
  return reads;
}
