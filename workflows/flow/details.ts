import { fieldLines } from '../../src/core/runs/input-fields.js';
import type { Progress } from '../../src/core/runs/sinks.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import type { FlowRunState } from './flow-run.js';

const MAX_FIELDS = 40;

const shellWord = (text: string): string => (/^[\w.:/@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);

/** Indented rather than fenced, so that nothing in the text can end the block. */
const codeBlock = (text: string): string => text.replace(/^/gm, '    ');

/** The run's "current details" in Temporal's UI, as Markdown. */
export function detailsOf({ id, state, pause }: FlowRunState, { name, total, ended }: Progress): string {
  const message = state!.message ? `: ${asMarkdownText(state!.message.slice(0, 500))}` : '';
  const paragraphs = [`**${asMarkdownText(name)}** is **${asMarkdownText(state!.name)}**${message}`];
  if (total > 0) paragraphs.push(`${ended} of ${total} task and subflow runs have ended.`);
  if (!pause) return paragraphs.join('\n\n');

  const { key, inputSchema, refusal } = pause;
  if (refusal) paragraphs.push(`The last resume was refused: ${asMarkdownText(refusal)}`);
  if (inputSchema) {
    const lines = fieldLines(inputSchema).slice(0, MAX_FIELDS);
    paragraphs.push(
      'It waits for this input:',
      lines.map((line) => `- ${asMarkdownText(line.slice(0, 200))}`).join('\n'),
    );
  }
  paragraphs.push(
    'To go on, send the signal `resume` with:',
    codeBlock(`{ "key": ${JSON.stringify(key)}${inputSchema ? ', "input": { … }' : ''} }`),
    'or run:',
    codeBlock(`tenuto flow-run resume ${shellWord(id)}${inputSchema ? " --input '{ … }'" : ''}`),
  );
  return paragraphs.join('\n\n');
}
