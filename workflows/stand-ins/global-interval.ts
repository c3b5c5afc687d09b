/* `setInterval`, as a chain of the run's own timeouts. */
class Interval {
  private timeout: NodeJS.Timeout | undefined;

  constructor(
    private readonly callback: () => void,
    private readonly ms: number | undefined,
  ) {}

  refresh(): this {
    this.close();
    this.timeout = setTimeout(() => {
      this.refresh();
      this.callback();
    }, this.ms);
    return this;
  }

  close(): this {
    if (this.timeout !== undefined) clearTimeout(this.timeout);
    this.timeout = undefined;
    return this;
  }

  // No timer keeps a run open, so these change nothing.
  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }
}

Object.assign(globalThis, {
  setInterval: (callback: (...args: unknown[]) => void, ms?: number, ...args: unknown[]) =>
    new Interval(() => callback(...args), ms).refresh(),
  clearInterval(timer: Interval | number | undefined): void {
    if (timer instanceof Interval) timer.close();
    else if (timer) clearTimeout(timer);
  },
});
