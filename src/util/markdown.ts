import { toWellFormed } from './well-formed.js';

/** Temporal's UI shows summaries and details as Markdown. A user's text must stay text there. */
export function asMarkdownText(text: string): string {
  return toWellFormed(text)
    .replace(/\s+/g, ' ')
    .replace(/[\\`*_[\]<>&~|#!]|^[-+]|:(?=\/\/)/g, '\\$&');
}
