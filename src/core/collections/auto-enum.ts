/**
 * A frozen object in which each name is its own value, so the two cannot drift apart.
 *
 * @example
 * ```ts
 * import { autoEnum } from 'tenuto/collections';
 *
 * const Color = autoEnum('RED', 'BLUE');
 * console.log(Color.RED); // RED
 * ```
 */
export function autoEnum<const Name extends string>(...names: Name[]): { readonly [Each in Name]: Each } {
  return Object.freeze(Object.fromEntries(names.map((name) => [name, name]))) as { [Each in Name]: Each };
}
