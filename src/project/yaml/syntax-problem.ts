import type { YAMLError } from 'yaml';
import { revealTemplates } from './unquoted-templates.js';

/** The parser's own words speak of its grammar. These say what to change, judging by the line as well. */
export function describeSyntaxError(error: YAMLError, line: string): [message: string, fix: string] {
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(line)) return ['This line is indented with a tab.', 'Use spaces.'];
  const reserved = /(?:^\s*-|:)\s+([*@`%])(?![\w-]+\s*$)/.exec(line)?.[1];
  if (reserved) return [`An unquoted value cannot start with ${reserved}.`, 'Put the value in quotes.'];
  if (error.code === 'BAD_DQ_ESCAPE') {
    return ['Inside double quotes a backslash starts an escape.', 'Use single quotes, or write / in a path.'];
  }
  if (error.code === 'BLOCK_AS_IMPLICIT_KEY') {
    const fix = 'Put a value that holds ": " in quotes, and indent the next line like the keys beside it.';
    return ['This value runs into another key.', fix];
  }
  const message = `This is not valid YAML: ${revealTemplates(error.message).replace(/\.?$/, '.')}`;
  return [message, 'Check the indentation, colons, quotes and brackets here and on the line above.'];
}
