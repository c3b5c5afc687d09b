import {
  argumentsOf,
  calleeOf,
  child,
  children,
  isCall,
  isMember,
  methodOf,
  nameOf,
  type SyntaxPath,
  unwrap,
} from './syntax.js';

export interface Invocation {
  callee: SyntaxPath;
  receiver?: SyntaxPath;
  args: SyntaxPath[];
}

const direct = (callee: SyntaxPath, args: SyntaxPath[]): Invocation => ({
  callee,
  receiver: isMember(callee) ? child(callee, 'object') : undefined,
  args,
});

/** What `path` calls, in any of the language's ways: a call, `.call`, `.apply`, `new`, a tag or a decorator. */
export function invocationOf(path: SyntaxPath): Invocation | undefined {
  if (path.isTaggedTemplateExpression()) return direct(unwrap(child(path, 'tag')), []);
  if (path.isDecorator()) return direct(unwrap(child(path, 'expression')), []);
  if (!isCall(path) && !path.isNewExpression()) return undefined;
  const method = methodOf(path);
  if (method !== 'call' && method !== 'apply') return direct(calleeOf(path), argumentsOf(path));
  const [receiver, ...args] = argumentsOf(path);
  const listed = args[0]?.isArrayExpression() ? children(args[0], 'elements') : [];
  return { callee: unwrap(child(calleeOf(path), 'object')), receiver, args: method === 'call' ? args : listed };
}

/** An expression given to a parameter; `keys` lead from it to what the parameter gets. */
export interface Given {
  path: SyntaxPath;
  keys: string[];
}

/** Each parameter of `fn` with each argument that it may get. A rest parameter is paired with its elements. */
export function argumentsGivenTo(fn: SyntaxPath, args: SyntaxPath[]): [parameter: SyntaxPath, Given][] {
  const parameters = children(fn, 'params').filter((each) => nameOf(each) !== 'this');
  const spreadAt = args.findIndex((arg) => arg.isSpreadElement());
  return args.flatMap((arg, index) => {
    const given = arg.isSpreadElement() ? { path: child(arg, 'argument'), keys: ['*'] } : { path: arg, keys: [] };
    const isShifted = spreadAt >= 0 && index >= spreadAt;
    const gets = (parameter: SyntaxPath, at: number) =>
      parameter.isRestElement() ? isShifted || index >= at : isShifted ? at >= spreadAt : at === index;
    return parameters.filter(gets).map((parameter): [SyntaxPath, Given] => [parameter, given]);
  });
}
