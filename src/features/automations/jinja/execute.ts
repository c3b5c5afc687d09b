import { applyFilter, callValue, evaluate, evaluateArguments, type Scope } from './evaluate.js';
import type { Loop, Syntax } from './syntax.js';
import { asDict, type Callable, Dict, isTruthy, iterate, Namespace, toValue, tuple, type Value } from './values.js';

function assign(target: Syntax, value: Value, scope: Scope): void {
  if (target.type === 'Identifier') scope.set(target.value, value);
  else if (target.type === 'TupleLiteral') {
    const items = iterate(value);
    if (items.length !== target.value.length)
      throw new Error(`it unpacks ${items.length} values into ${target.value.length} names`);
    target.value.forEach((inner, index) => assign(inner, items[index], scope));
  } else {
    const isAttribute = target.type === 'MemberExpression' && target.property.type === 'Identifier';
    const owner = isAttribute ? evaluate(target.object, scope) : undefined;
    if (!isAttribute || !(owner instanceof Namespace))
      throw new Error('only a name, or an attribute of a namespace(), can be set');
    owner.set((target.property as { value: string }).value, value);
  }
}

function loopVariable(items: Value[], index0: number): Dict {
  const { length } = items;
  const counts = { index0, index: index0 + 1, revindex: length - index0, revindex0: length - index0 - 1, length };
  const loop = asDict(toValue({ ...counts, first: index0 === 0, last: index0 === length - 1 }));
  loop.set('previtem', items[index0 - 1]);
  loop.set('nextitem', items[index0 + 1]);
  return loop.set('cycle', (choices) => choices[index0 % choices.length]);
}

/** Runs a template's statements. */
export class Execution {
  /** A `break` or `continue` that has yet to reach its loop. */
  #jump: 'Break' | 'Continue' | undefined;

  constructor(private readonly print: (value: Value) => string) {}

  /** What each statement that has output gives. An expression gives its value, not yet printed. */
  outputs(nodes: Syntax[], scope: Scope): Value[] {
    return nodes.flatMap((node) => (this.#jump ? [] : this.#run(node, scope)));
  }

  #text(nodes: Syntax[], scope: Scope): string {
    return this.outputs(nodes, scope).map(this.print).join('');
  }

  #run(node: Syntax, scope: Scope): [] | [Value] {
    switch (node.type) {
      case 'Comment':
        return [];
      case 'Break':
      case 'Continue':
        this.#jump = node.type;
        return [];
      case 'Set':
        assign(node.assignee, node.value ? evaluate(node.value, scope) : this.#text(node.body, new Map(scope)), scope);
        return [];
      case 'Macro':
        scope.set(node.name.value, this.#macro(node.args, node.body, scope));
        return [];
      case 'If':
        return [this.#text(isTruthy(evaluate(node.test, scope)) ? node.body : node.alternate, scope)];
      case 'For':
        return [this.#loop(node, scope)];
      case 'FilterStatement':
        return [applyFilter(this.#text(node.body, new Map(scope)), node.filter, scope)];
      case 'CallStatement': {
        const [args, keywords] = evaluateArguments(node.call.args, scope);
        keywords.set('caller', this.#macro(node.callerArgs ?? [], node.body, scope));
        return [callValue(evaluate(node.call.callee, scope), args, keywords)];
      }
      case 'SelectExpression':
        // `{{ a if b }}` rightly gives nothing.
        return [isTruthy(evaluate(node.test, scope)) ? evaluate(node.lhs, scope) : ''];
      default:
        return [evaluate(node, scope)];
    }
  }

  #loop({ loopvar, iterable, body, defaultBlock }: Loop, scope: Scope): string {
    const scopeOf = (item: Value): Scope => {
      const inner = new Map(scope);
      assign(loopvar, item, inner);
      return inner;
    };
    const [source, test] = iterable.type === 'SelectExpression' ? [iterable.lhs, iterable.test] : [iterable];
    const items = iterate(evaluate(source, scope)).filter((item) => !test || isTruthy(evaluate(test, scopeOf(item))));
    if (items.length === 0) return this.#text(defaultBlock, new Map(scope));
    let text = '';
    for (const [index, item] of items.entries()) {
      text += this.#text(body, scopeOf(item).set('loop', loopVariable(items, index)));
      const jump = this.#jump;
      this.#jump = undefined;
      if (jump === 'Break') break;
    }
    return text;
  }

  #macro(parameters: Syntax[], body: Syntax[], scope: Scope): Callable {
    return (args, keywords) => {
      const inner = new Map(scope);
      const others = new Dict(keywords);
      parameters.forEach((parameter, index) => {
        const hasDefault = parameter.type === 'KeywordArgumentExpression';
        const name = hasDefault ? parameter.key.value : (parameter as { value: string }).value;
        const given = index < args.length ? args[index] : others.get(name);
        inner.set(name, given === undefined && hasDefault ? evaluate(parameter.value, inner) : given);
        others.delete(name);
      });
      if (others.has('caller')) inner.set('caller', others.get('caller'));
      others.delete('caller');
      inner.set('varargs', tuple(args.slice(parameters.length)));
      inner.set('kwargs', others);
      return this.#text(body, inner);
    };
  }
}
