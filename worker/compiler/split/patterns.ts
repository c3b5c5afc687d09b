import { ALL, COPIED, type Demand, EVALUATED } from './demand.js';
import { remembered } from './remembered.js';
import { type Binding, child, children, keyOf, type SyntaxPath } from './syntax.js';

/** Where in a destructured value a variable sits. */
export interface Slot {
  keys: string[];
  /** `rest` shares its properties with the value at `keys`; `inside` is somewhere within it. */
  kind: 'exact' | 'rest' | 'inside';
  defaults: SyntaxPath[];
}

function locate(pattern: SyntaxPath, binding: Binding, slot: Slot): Slot | undefined {
  const inside: Slot = { ...slot, kind: 'inside' };
  switch (pattern.node.type) {
    case 'Identifier':
      return pattern.node.name === binding.identifier.name ? slot : undefined;
    case 'TSParameterProperty':
      return locate(child(pattern, 'parameter'), binding, slot);
    case 'AssignmentPattern':
      return locate(child(pattern, 'left'), binding, {
        ...slot,
        defaults: [...slot.defaults, child(pattern, 'right')],
      });
    case 'RestElement':
      return locate(child(pattern, 'argument'), binding, slot.kind === 'exact' ? { ...slot, kind: 'rest' } : slot);
    case 'ObjectProperty': {
      const key = keyOf(pattern);
      const isExact = key !== undefined && slot.kind === 'exact';
      return locate(child(pattern, 'value'), binding, isExact ? { ...slot, keys: [...slot.keys, key] } : inside);
    }
    case 'ObjectPattern':
      return children(pattern, 'properties')
        .map((part) => locate(part, binding, slot))
        .find(Boolean);
    case 'ArrayPattern':
      return children(pattern, 'elements')
        .map((part) => {
          const isExact = slot.kind === 'exact' && !part.isRestElement();
          return locate(part, binding, isExact ? { ...slot, keys: [...slot.keys, String(part.key)] } : inside);
        })
        .find(Boolean);
    default:
      return undefined;
  }
}

/** The slot of a variable or parameter in the value that its declaration is given. */
export const slotOf = remembered((binding: Binding): Slot => {
  const pattern = binding.path.isVariableDeclarator() ? child(binding.path, 'id') : binding.path;
  const start: Slot = { keys: [], kind: 'exact', defaults: [] };
  return locate(pattern, binding, start) ?? { ...start, kind: 'inside' };
});

/** What destructuring by `pattern` demands of a value, even if none of its variables is used. */
export function openedBy(pattern: SyntaxPath): Demand[] {
  if (pattern.isAssignmentPattern()) return openedBy(child(pattern, 'left'));
  if (pattern.isArrayPattern()) {
    const within = (part: SyntaxPath) =>
      part.isRestElement()
        ? openedBy(child(part, 'argument')).map(() => ALL)
        : openedBy(part).map((demand) => [String(part.key), ...demand]);
    return [['0', EVALUATED], ...children(pattern, 'elements').flatMap(within)];
  }
  if (!pattern.isObjectPattern()) return [];
  const nested = children(pattern, 'properties').flatMap((part): Demand[] => {
    if (part.isRestElement()) return [COPIED];
    const key = keyOf(part);
    return key === undefined ? [ALL] : openedBy(child(part, 'value')).map((demand) => [key, ...demand]);
  });
  return [[EVALUATED], ...nested];
}
