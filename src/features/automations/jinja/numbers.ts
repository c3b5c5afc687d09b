// Floats as Python rounds and writes them.

/** The whole number nearest to `dividend / divisor`, both positive. A tie goes to the even one. */
function divideToEven(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  const twiceRest = (dividend % divisor) * 2n;
  return twiceRest > divisor || (twiceRest === divisor && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

/** No float has more digits than this on either side of the point. */
const MAX_PLACES = 1100;

/** The magnitude of `value`, times ten to the `places`, rounded from its exact binary value. */
function scaled(value: number | bigint, places: number): bigint {
  if (Math.abs(places) > MAX_PLACES) throw new Error(`it asks for more than ${MAX_PLACES} digits`);
  if (!Number.isFinite(Number(value))) throw new Error(`it gives ${Number(value)}`);
  let whole = value < 0 ? -value : value;
  let divisor = 1n;
  while (typeof whole === 'number' && !Number.isInteger(whole)) {
    whole *= 2;
    divisor *= 2n;
  }
  const power = 10n ** BigInt(Math.abs(places));
  return places < 0 ? divideToEven(BigInt(whole), divisor * power) : divideToEven(BigInt(whole) * power, divisor);
}

export function roundToEven(value: number | bigint, places: number): number | bigint {
  const magnitude = scaled(value, places);
  if (typeof value === 'number') return Math.sign(value) * Number(`${magnitude}e${-places}`);
  return places >= 0 ? value : (value < 0 ? -magnitude : magnitude) * 10n ** BigInt(-places);
}

/** `%f`, without the sign. */
export function fixedNotation(value: number, places: number): string {
  const digits = String(scaled(value, places)).padStart(places + 1, '0');
  return places === 0 ? digits : `${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

const exponentOf = (written: string): number => Number(written.split('e')[1]);
const padExponent = (written: string): string => written.replace(/e([-+])(\d)$/, 'e$10$2');

/** `%e`, without the sign. */
export function exponentNotation(value: number, places: number): string {
  const exponent = exponentOf(value.toExponential(places));
  const digits = String(scaled(value, places - exponent));
  // JavaScript rounds a tie up, which may have carried into the exponent.
  const mantissa = digits.padEnd(places + 1, '0').replace(/^(\d)(?=\d)/, '$1.');
  return padExponent(`${mantissa}e${exponent < 0 ? '' : '+'}${exponent}`);
}

/** `%g`, without the sign. */
export function generalNotation(value: number, digits: number): string {
  const scientific = exponentNotation(value, digits - 1);
  const exponent = exponentOf(scientific);
  const written = exponent < -4 || exponent >= digits ? scientific : fixedNotation(value, digits - 1 - exponent);
  return written.includes('.') ? written.replace(/\.?0*(?=e|$)/, '') : written;
}

export function floatText(value: number): string {
  if (!Number.isFinite(value)) throw new Error(`it gives ${value}`);
  if (Object.is(value, -0)) return '-0.0';
  const exponent = exponentOf(value.toExponential());
  if (exponent < -4 || exponent >= 16) return padExponent(value.toExponential());
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

/** What Python's `float()` makes of text, if it is a finite number. */
export function readFloat(text: string): number | undefined {
  const plain = text.trim().replace(/(?<=\d)_(?=\d)/g, '');
  const isNumber = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(plain);
  return isNumber && Number.isFinite(Number(plain)) ? Number(plain) : undefined;
}

const PREFIXES: Record<number, string> = { 2: '0b', 8: '0o', 10: '', 16: '0x' };

/** What Python's `int()` makes of text. */
export function readInteger(text: string, base: number): bigint | undefined {
  const prefix = PREFIXES[base];
  if (prefix === undefined) throw new Error('the base of "int" must be 2, 8, 10 or 16');
  const plain = text
    .trim()
    .toLowerCase()
    .replace(/(?<=[\da-f])_(?=[\da-f])/g, '');
  const [, sign, digits] =
    new RegExp(`^([-+]?)(?:${prefix})?([${'0123456789abcdef'.slice(0, base)}]+)$`).exec(plain) ?? [];
  if (digits === undefined) return undefined;
  return BigInt(prefix + digits) * (sign === '-' ? -1n : 1n);
}
