// What Slack, Discord and Teams each take at an incoming webhook.
import { fitText } from '../../../../util/fit-json.js';
import type { OutgoingRequest } from './http.js';
import { type ChatDialect, renderMarkup } from './markup.js';
import { shorten } from '../../../../util/well-formed.js';

export interface Message {
  /** Templates. */
  subject: string;
  body: string;
  render(template: string): string;
  /** The firing's id, and how many were folded. */
  footer: string;
  runUrl?: string;
}

export const SUBJECT_LENGTH = 250;

export const oneLine = (text: string): string => text.replace(/[\s\p{Cc}]+/gu, ' ').trim();

const ZERO_WIDTH_SPACE = '\u200b';

/** Subject, body and footer as one text of at most `maxLength`. `bold` goes around the subject. */
function joinMessage(message: Message, dialect: ChatDialect, bold: string, maxLength: number) {
  const { render, footer } = message;
  const subject = renderMarkup(message.subject, (source) => oneLine(render(source)), dialect, SUBJECT_LENGTH);
  const heading = subject.text && bold + subject.text + bold;
  const room = maxLength - `${heading}\n\n${footer}`.length;
  const body = renderMarkup(message.body, (source) => render(source).trim(), dialect, room);
  const text = [heading, body.text, footer].filter(Boolean).join('\n');
  return { text, markup: [...subject.markup, ...body.markup] };
}

const SLACK_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
const SLACK_MENTION = /<(?:[@#][A-Z\d]+|!(?:here|channel|everyone|subteam\^[A-Z\d]+))(?:\|[\w @#-]*)?>/g;
/** What follows the `<` is surely an address, whatever the event holds. */
const SLACK_LINK = /<((?:https?:\/\/|\{\{\s*flow_run\s*[|.]\s*ui_url\s*\}\}\|)[^<>\n]*)>/g;

const SLACK: ChatDialect = {
  protect: (template, keep) =>
    template
      .replace(SLACK_MENTION, (mention) => keep(mention))
      .replace(SLACK_LINK, (_, inside: string) => keep('<') + inside + keep('>')),
  escape: (text) =>
    text
      .replace(/[&<>]/g, (character) => SLACK_ENTITIES[character]!)
      .replace(/@(?=here|channel|everyone)/gi, `@${ZERO_WIDTH_SPACE}`),
};

export function slackRequest(url: URL, message: Message): OutgoingRequest {
  const { text } = joinMessage(message, SLACK, '*', 4000);
  // Slack would otherwise fetch any address in an event, to show a preview.
  return { url, body: JSON.stringify({ text, unfurl_links: false, unfurl_media: false }) };
}

const DISCORD: ChatDialect = {
  protect: (template, keep) => template.replace(/<@[!&]?\d+>|@(?:everyone|here)\b|\]\(/g, (markup) => keep(markup)),
  escape: (text) => text.replace(/@(?=everyone|here)|<(?=@)|\](?=\()/gi, `$&${ZERO_WIDTH_SPACE}`),
};

const SUPPRESS_EMBEDS = 4;

export function discordRequest(address: URL, message: Message): OutgoingRequest {
  const { text: content, markup } = joinMessage(message, DISCORD, '**', 2000);
  const idsIn = (pattern: RegExp) => [...new Set(markup.flatMap((piece) => pattern.exec(piece)?.[1] ?? []))];
  const mentions = {
    parse: markup.some((piece) => piece.startsWith('@')) ? ['everyone'] : [],
    users: idsIn(/^<@!?(\d+)/),
    roles: idsIn(/^<@&(\d+)/),
  };
  const url = new URL(address);
  // Without it, Discord reports success before it has saved the message.
  url.searchParams.set('wait', 'true');
  return { url, body: JSON.stringify({ content, allowed_mentions: mentions, flags: SUPPRESS_EMBEDS }) };
}

/** Teams takes 28 KB in all. */
const TEAMS_BODY = { bytes: 14_000, lines: 80 };

/** Unlike a TextBlock, a TextRun is not read as Markdown. */
const teamsLine = (text: string, style = {}, spacing = 'None') => ({
  type: 'RichTextBlock',
  spacing,
  inlines: [{ type: 'TextRun', text: text || ' ', ...style }],
});

/** A card mentions only those whom it lists as entities, and this one lists none. */
export function teamsRequest(url: URL, { subject, body, render, footer, runUrl }: Message): OutgoingRequest {
  const text = render(body).trim();
  const lines = fitText(text, TEAMS_BODY.bytes).split('\n').slice(0, TEAMS_BODY.lines);
  const isCut = lines.join('\n').length < text.length;
  const content = {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    body: [
      teamsLine(shorten(oneLine(render(subject)), SUBJECT_LENGTH), { weight: 'Bolder', size: 'Medium' }),
      ...[...lines, ...(isCut ? ['…'] : [])].map((line) => teamsLine(line)),
      teamsLine(footer, { isSubtle: true, size: 'Small' }, 'Small'),
    ],
    actions: runUrl ? [{ type: 'Action.OpenUrl', title: 'Open the run', url: runUrl }] : [],
  };
  const attachment = { contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content };
  return {
    url,
    body: JSON.stringify({ type: 'message', attachments: [attachment] }),
    statusIn: (answer) => Number(/Teams endpoint returned HTTP error (\d{3})/.exec(answer)?.[1]) || undefined,
  };
}
