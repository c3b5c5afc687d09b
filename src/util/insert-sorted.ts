/** The number of leading sorted items for which `comesBefore` holds. */
export function countLeading<T>(items: T[], comesBefore: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (comesBefore(items[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Puts `item` after the leading items for which `comesBefore` holds. */
export function insertSorted<T>(items: T[], item: T, comesBefore: (other: T) => boolean): void {
  items.splice(countLeading(items, comesBefore), 0, item);
}
