import type { BuildInputs } from '../bundle/inputs.js';
import { declaredName } from '../split/declared-name.js';
import { definerOf, factoryCalledBy } from '../split/definitions.js';
import { loadModules } from '../split/module-graph.js';
import { Relevance } from '../split/relevance.js';
import { argumentsOf, findAll, type SyntaxPath } from '../split/syntax.js';
import { functionOf, valueOf } from '../split/values.js';

/** The prose of the comment above the statement that holds `path`, without its `@tags`. */
function commentAbove(path: SyntaxPath): string | undefined {
  const statement = path.getStatementParent();
  const holders = [statement, statement?.parentPath?.isExportDeclaration() ? statement.parentPath : undefined];
  const comment = holders.map((each) => each?.node.leadingComments?.at(-1)).find(Boolean);
  if (comment?.type !== 'CommentBlock' || !comment.value.startsWith('*')) return undefined;
  const text = comment.value.replace(/\r\n/g, '\n').replace(/^[ \t]*\* ?/gm, '');
  return text.split(/^@\w/m)[0]!.trim() || undefined;
}

/** Each flow's name with its doc comment: that on the definition, or else that on the function given as its body. */
export async function readDocComments(files: readonly string[], inputs: BuildInputs): Promise<[string, string][]> {
  inputs.addOwnCode('worker/compiler/load');
  const modules = await loadModules(files, inputs);
  const isDefinition = (part: SyntaxPath) => definerOf(part) === 'flow' || factoryCalledBy(part) !== undefined;
  const calls = [...new Relevance(modules.values()).units].flatMap((unit) => findAll(unit, isDefinition));
  return calls
    .filter((call) => valueOf(call)?.kind === 'flow')
    .flatMap((call) => {
      const args = argumentsOf(call);
      const name = args[0] && declaredName(args[0]);
      const body = args.slice(-1).map(functionOf)[0];
      const comment = commentAbove(call) ?? (body && commentAbove(body));
      return name && comment ? [[name, comment] as [string, string]] : [];
    });
}
