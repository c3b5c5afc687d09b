import type { BuildInputs } from '../bundle/inputs.js';
import { definerOf, factoryCalledBy } from '../split/definitions.js';
import { loadModules } from '../split/module-graph.js';
import { argumentsOf, child, findAll, isFunction, nameOf, type SyntaxPath, textOf } from '../split/syntax.js';
import { codeOf, functionOf, memberOf, valueOf } from '../split/values.js';

/** The prose of the comment above the statement that holds `path`, without its `@tags`. */
function commentAbove(path: SyntaxPath): string | undefined {
  const statement = path.getStatementParent();
  const holders = [statement, statement?.parentPath?.isExportDeclaration() ? statement.parentPath : undefined];
  const comment = holders.map((each) => each?.node.leadingComments?.at(-1)).find(Boolean);
  if (comment?.type !== 'CommentBlock' || !comment.value.startsWith('*')) return undefined;
  const text = comment.value.replace(/\r\n/g, '\n').replace(/^[ \t]*\* ?/gm, '');
  return text.split(/^@\w/m)[0]!.trim() || undefined;
}

function declaredName(first: SyntaxPath): string | undefined {
  const code = codeOf(first);
  if (code && isFunction(code)) return nameOf(child(code, 'id')) ?? nameOf(first);
  const name = memberOf(valueOf(first), 'name');
  return (code && textOf(code)) ?? (name?.kind === 'code' ? textOf(name.path) : undefined);
}

/** Each flow's name with its doc comment: that on the definition, or else that on the function given as its body. */
export async function readDocComments(files: readonly string[], inputs: BuildInputs): Promise<[string, string][]> {
  inputs.addOwnCode('worker/compiler/load');
  const modules = await loadModules(files, inputs);
  const isDefinition = (part: SyntaxPath) => definerOf(part) === 'flow' || factoryCalledBy(part) !== undefined;
  const calls = [...modules.values()].flatMap(({ program }) => findAll(program, isDefinition));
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
