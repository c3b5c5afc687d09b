/** What a flow's `setTimeout` gives. As in Node, it is an object that converts to a number. */
export class TimerHandle {
  private clear: (() => void) | undefined;
  private isClosed = false;

  /** `start` sets the timer, and gives the function that clears it. */
  constructor(
    private readonly id: number,
    private readonly start: () => () => void,
  ) {}

  refresh(): this {
    if (this.isClosed) return this;
    this.clear?.();
    this.clear = this.start();
    return this;
  }

  close(): this {
    this.clear?.();
    this.isClosed = true;
    return this;
  }

  // No timer keeps a run open, so these change nothing.
  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  hasRef(): boolean {
    return false;
  }

  [Symbol.toPrimitive](): number {
    return this.id;
  }
}
