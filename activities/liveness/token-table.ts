const SLOTS = 4096;
const SLOT_BYTES = 2048;
const LENGTHS_BYTES = SLOTS * 4;

/** The task tokens of running activities, in memory that a thread shares. A message for each would wake it every time. */
export class TokenTable {
  private readonly lengths: Int32Array;
  private readonly bytes: Uint8Array;
  private readonly freed: number[] = [];
  private used = 0;

  constructor(readonly memory = new SharedArrayBuffer(LENGTHS_BYTES + SLOTS * SLOT_BYTES)) {
    this.lengths = new Int32Array(memory, 0, SLOTS);
    this.bytes = new Uint8Array(memory, LENGTHS_BYTES);
  }

  /** Returns a function that removes the token. There is room for twice as many as a worker runs by default. */
  add(token: Uint8Array): () => void {
    if (token.length > SLOT_BYTES || (this.freed.length === 0 && this.used === SLOTS)) return () => undefined;
    const slot = this.freed.pop() ?? this.used;
    this.used = Math.max(this.used, slot + 1);
    this.bytes.set(token, slot * SLOT_BYTES);
    Atomics.store(this.lengths, slot, token.length);
    return () => {
      Atomics.store(this.lengths, slot, 0);
      this.freed.push(slot);
    };
  }

  all(): Uint8Array[] {
    return Array.from(this.lengths.keys(), (slot) => {
      const start = slot * SLOT_BYTES;
      return this.bytes.slice(start, start + Atomics.load(this.lengths, slot));
    }).filter(({ length }) => length > 0);
  }
}
