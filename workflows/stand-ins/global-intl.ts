/* Given no date, `Intl.DateTimeFormat` reads the machine's clock. This one reads the run's. */
type Time = Date | number | undefined;

const { DateTimeFormat: Original } = Intl;
const orNow = (time: Time): Date | number => (time === undefined ? Date.now() : time);

function DateTimeFormat(...args: ConstructorParameters<typeof Original>): Intl.DateTimeFormat {
  const formatter = Reflect.construct(Original, args, new.target ?? Original) as Intl.DateTimeFormat;
  const { format, formatToParts } = formatter;
  const method = (value: unknown): PropertyDescriptor => ({ value, writable: true, configurable: true });
  return Object.defineProperties(formatter, {
    format: method((time: Time) => format(orNow(time))),
    formatToParts: method((time: Time) => formatToParts.call(formatter, orNow(time))),
  });
}
DateTimeFormat.prototype = Original.prototype;
DateTimeFormat.supportedLocalesOf = Original.supportedLocalesOf;

// The sandbox's own `Intl` is frozen, and shared by all runs.
Object.assign(globalThis, { Intl: Object.create(Intl, { DateTimeFormat: { value: DateTimeFormat } }) as unknown });
