/*
 * A chat service reads mentions and links in a message's text. Those that a template spells out are its author's, and
 * must work. Any that appear as it is rendered come from an event, and must not. So the author's are swapped for random
 * tokens first, all that is rendered is escaped, and then they are swapped back.
 */
import { randomInt } from 'node:crypto';
import { truncate } from '../../../../util/well-formed.js';

export interface ChatDialect {
  /** Passes each piece of the author's markup in a template through `keep`. */
  protect(template: string, keep: (markup: string) => string): string;
  escape(text: string): string;
}

export interface MarkedText {
  text: string;
  /** The author's markup that the text holds. */
  markup: string[];
}

export function renderMarkup(
  template: string,
  render: (template: string) => string,
  dialect: ChatDialect,
  maxLength: number,
): MarkedText {
  // Digits, which a filter such as `upper` leaves alone.
  const nonce = `\ue000${randomInt(2 ** 47)}`;
  const kept: string[] = [];
  const source = dialect.protect(template, (markup) => {
    kept.push(markup);
    return `${nonce}${kept.length - 1}\ue001`;
  });
  const pieces = render(source).split(new RegExp(`${nonce}(\\d+)\ue001`));
  const markup: string[] = [];
  let text = '';
  for (const [index, piece] of pieces.entries()) {
    const isMarkup = index % 2 === 1;
    const next = isMarkup ? kept[Number(piece)]! : dialect.escape(piece);
    if (text.length + next.length >= maxLength) {
      const start = isMarkup ? '' : truncate(next, maxLength - 1 - text.length).replace(/&\w{0,4}$/, '');
      return { text: `${text}${start}…`, markup };
    }
    text += next;
    if (isMarkup) markup.push(next);
  }
  return { text, markup };
}
