import { countLeading } from './insert-sorted.js';

const MAX_CHUNK = 256;

/** A set in the order of `compare`, whose operations take logarithmic time. An item's order must not change while it is in. */
export class SortedSet<T> {
  size = 0;
  /** None is empty. */
  private readonly chunks: T[][] = [];

  constructor(private readonly compare: (a: T, b: T) => number) {}

  get first(): T | undefined {
    return this.chunks[0]?.[0];
  }

  get last(): T | undefined {
    return this.chunks.at(-1)?.at(-1);
  }

  add(item: T): void {
    const { chunks, last } = this;
    if (last === undefined || this.compare(last, item) < 0) {
      if (last === undefined || chunks.at(-1)!.length >= MAX_CHUNK) chunks.push([item]);
      else chunks.at(-1)!.push(item);
    } else {
      const [at, index] = this.find((other) => this.compare(other, item) < 0);
      const chunk = chunks[at]!;
      if (this.compare(chunk[index]!, item) === 0) return;
      chunk.splice(index, 0, item);
      if (chunk.length > MAX_CHUNK) chunks.splice(at + 1, 0, chunk.splice(MAX_CHUNK / 2));
    }
    this.size++;
  }

  delete(item: T): void {
    const [at, index] = this.first === item ? [0, 0] : this.find((other) => this.compare(other, item) < 0);
    const chunk = this.chunks[at];
    if (chunk?.[index] !== item) return;
    chunk.splice(index, 1);
    if (chunk.length === 0) this.chunks.splice(at, 1);
    this.size--;
  }

  /** The first item that comes after `item`, which need not be in the set. */
  after(item: T): T | undefined {
    const [at, index] = this.find((other) => this.compare(other, item) <= 0);
    return this.chunks[at]?.[index];
  }

  *[Symbol.iterator](): Iterator<T> {
    for (const chunk of this.chunks) yield* chunk;
  }

  private find(comesBefore: (item: T) => boolean): [chunk: number, index: number] {
    const at = countLeading(this.chunks, (chunk) => comesBefore(chunk.at(-1)!));
    return [at, countLeading(this.chunks[at] ?? [], comesBefore)];
  }
}
