import {
  argumentsOf,
  calleeOf,
  child,
  children,
  isCall,
  isMember,
  methodOf,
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
