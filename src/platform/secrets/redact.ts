const MASK = '********';

/** Masking anything shorter would garble ordinary text, and would give the value away by where the gaps fall. */
export const SHORTEST_SECRET = 4;

/** A secret as programs tend to print it: whole, line by line, in JSON, in a URL and in base64. */
function spellings(secret: string): string[] {
  const lines = secret.split(/\r?\n/).map((line) => line.trim());
  const encoded = [JSON.stringify(secret).slice(1, -1), encodeURIComponent(Buffer.from(secret).toString())];
  const base64 = Buffer.from(secret).toString('base64').replace(/=+$/, '');
  return [secret, ...lines, ...encoded, base64].filter((spelling) => spelling.length >= SHORTEST_SECRET);
}

/** Masks each of `secrets`, and the credentials of any web address. */
export function redact(text: string, secrets: Iterable<string>): string {
  const all = [...secrets].filter((secret) => secret.length >= SHORTEST_SECRET).flatMap(spellings);
  return all
    .sort((a, b) => b.length - a.length)
    .reduce((masked, secret) => masked.replaceAll(secret, MASK), text)
    .replace(/(https?:\/\/)[^\s/]+@/gi, `$1${MASK}@`);
}
