import { type Demand, EVALUATED, isMark } from './demand.js';
import type { Place } from './places.js';
import { unwrap, usesThis } from './syntax.js';
import { valueOfBinding } from './values.js';

function hasIndependentKeys({ owner }: Place): boolean {
  if (typeof owner === 'string') return owner === 'global';
  if ('file' in owner) return true;
  const value = valueOfBinding(owner);
  return value?.kind === 'code' && value.path.isObjectExpression() && !usesThis(value.path);
}

/** Whether `owner` is a module whose default export is an object literal with independent keys. */
function isPlainDefault(owner: Place['owner']): boolean {
  const value =
    typeof owner !== 'string' && 'file' in owner ? owner.exports.named.get('default')?.[0]?.value : undefined;
  return value !== undefined && unwrap(value).isObjectExpression() && !usesThis(value);
}

/** Whether a write to `place` can show in what `demand` reads from the same owner. */
export function overlaps(place: Place, demand: Demand): boolean {
  const [written, read] = [place.keys[0], demand[0]];
  if (read === EVALUATED) return false;
  if (written === 'default' && read === 'default' && isPlainDefault(place.owner)) {
    return overlaps({ owner: 'global', keys: place.keys.slice(1) }, demand.slice(1));
  }
  if (written === undefined || read === undefined || written === read || written === '*' || read === '*') return true;
  return isMark(read) || read in Object.prototype || !hasIndependentKeys(place);
}
