/** Puts `item` after the leading items for which `comesBefore` holds. */
export function insertSorted<T>(items: T[], item: T, comesBefore: (other: T) => boolean): void {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (comesBefore(items[middle]!)) low = middle + 1;
    else high = middle;
  }
  items.splice(low, 0, item);
}
