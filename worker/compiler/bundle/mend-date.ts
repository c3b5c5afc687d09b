/**
 * Temporal's `Date` cannot be extended, gives an object when it is called without `new`, and is not the `constructor` of
 * its dates, which libraries compare. This replaces it once for a bundle, before the sandbox's globals are frozen.
 */
export const MEND_DATE = `((Clocked, Original) => {
  function Date(...args) {
    if (!new.target) return new Original(Clocked.now()).toString();
    return Reflect.construct(Original, args.length > 0 ? args : [Clocked.now()], new.target);
  }
  Object.assign(Date, { now: Clocked.now, parse: Clocked.parse, UTC: Clocked.UTC, prototype: Original.prototype });
  Original.prototype.constructor = Date;
  globalThis.Date = Date;
})(Date, Date.prototype.constructor);`;
