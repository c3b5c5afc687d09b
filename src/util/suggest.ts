import { UsageError } from './errors.js';

const simplify = (word: string): string => word.toLowerCase().replace(/[-_ ]/g, '');

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length]!;
}

/** The candidate that `word` most likely means, if any is near. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const wanted = simplify(word.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const simple = simplify(candidate);
    const isPrefix = wanted.length >= 3 && simple.startsWith(wanted);
    const isPlural = simple === wanted.replace(/y$/, 'ies');
    const distance = Math.min(editDistance(wanted, simple), isPlural ? 1 : Infinity, isPrefix ? 2 : Infinity);
    if (distance < bestDistance) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

/** ` Did you mean "x"?`, or nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const match = closest(word, candidates);
  return match === undefined ? '' : ` Did you mean "${match}"?`;
}

/** Prefect's options that have quite another name here. */
const RENAMED = new Map([
  ['retryconditionfn', 'retryIf'],
  ['retryjitterfactor', 'retryJitter'],
]);

/** The keys that are not `known`, each with what `didYouMean` suggests for it. */
export function unknownKeys(keys: readonly string[], known: readonly string[]): { key: string; suggestion: string }[] {
  return keys
    .filter((key) => !known.includes(key))
    .map((key) => ({ key, suggestion: didYouMean(RENAMED.get(simplify(key)) ?? key, known) }));
}

export function rejectUnknownKeys(options: object, known: readonly string[], owner: string): void {
  const [unknown] = unknownKeys(Object.keys(options), known);
  if (!unknown) return;
  const { key, suggestion } = unknown;
  throw new UsageError(`${owner} has no option "${key}".${suggestion} Its options are: ${known.join(', ')}.`);
}
