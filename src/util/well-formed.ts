// With the `u` flag a pair is one character, so this matches only a half.
const LONE_SURROGATES = /\p{Surrogate}/gu;

/** Whether UTF-8 can hold the text, which it cannot if half of a pair, such as half an emoji, stands alone. */
export const isWellFormed = (text: string): boolean => text.search(LONE_SURROGATES) < 0;

export const toWellFormed = (text: string): string => text.replace(LONE_SURROGATES, '\ufffd');

/** At most `maxLength` UTF-16 units of the text. The cut never splits a pair. */
export function truncate(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const splitsPair = (text.codePointAt(maxLength - 1) ?? 0) > 0xffff;
  return text.slice(0, splitsPair ? maxLength - 1 : maxLength);
}

/** Why text that is not well formed cannot be an id or a name. `subject` starts the sentence. */
export const explainIllFormed = (subject: string, text: string): string =>
  `${subject} ${JSON.stringify(truncate(text, 80))} holds half of a character, which Temporal cannot store. ` +
  'Cut text between characters, or call toWellFormed() on it.';

/** At most `maxLength` long, with an ellipsis where it was cut. */
export const shorten = (text: string, maxLength: number): string =>
  text.length <= maxLength ? text : `${truncate(text, maxLength - 1)}…`;
