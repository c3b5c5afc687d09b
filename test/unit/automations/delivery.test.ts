import { execFileSync } from 'node:child_process';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { SMTPServer } from 'smtp-server';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { NotificationAction, WebhookAction } from '../../../src/features/automations/actions/types.js';
import { discordRequest, slackRequest } from '../../../src/features/automations/node/delivery/chat.js';
import { type Delivery, NotDeliveredYetError } from '../../../src/features/automations/node/delivery/delivery.js';
import { readMailBlock } from '../../../src/features/automations/node/delivery/email.js';
import { sendNotification } from '../../../src/features/automations/node/delivery/notification.js';
import { callWebhook } from '../../../src/features/automations/node/delivery/webhook.js';
import { readAction } from '../../../src/features/automations/node/read-action.js';
import { templateVariables } from '../../../src/features/automations/template-variables.js';
import { renderText } from '../../../src/features/automations/triggers/template.js';
import { stateEvent } from '../../../src/features/events/state-events.js';
import type { TenutoEvent } from '../../../src/features/events/types.js';
import type { JsonObject } from '../../../src/util/json.js';
import { closedPort, listen } from '../../support/loopback.js';
import { type Answer, webReceiver } from '../../support/web-receiver.js';
import { event, SEEDED } from '../events/support.js';

const RUN_URL = 'http://ui.invalid/r1';
const SAID = '{{ event.payload.text }}';
const FAILED = stateEvent(
  { flowRun: { id: 'r1', name: 'calm-otter', flowName: 'etl' } },
  { id: 'e', at: 0, type: 'FAILED', name: 'Failed', message: 'a < b', runCount: 1 },
);

const saying = (words: string): TenutoEvent => event('said', 0, 'thing', { payload: { text: words } });

function variablesOf(events: TenutoEvent[], folded = 0) {
  const context = { id: 'f1', folded, automation: { id: 'auto', name: 'auto' }, runUrl: () => RUN_URL };
  return templateVariables({ at: 0, reason: 'it came', labels: {}, events }, context);
}

function deliveryOf(block: string, fields: JsonObject, events = [FAILED], folded = 0): Delivery {
  const variables = variablesOf(events, folded);
  return { block, fields, firingId: 'f1', messageId: 'f1-0', folded, variables, runUrl: RUN_URL };
}

function deliver(options: { block: string } & JsonObject, fields: JsonObject, events = [FAILED], folded = 0) {
  const { block } = options;
  const delivery = deliveryOf(block, fields, events, folded);
  const type = block.startsWith('webhook/') ? 'call-webhook' : 'send-notification';
  const action = readAction({ type, ...options }, 'camelCase');
  if (type === 'call-webhook') return callWebhook(action as WebhookAction, delivery);
  return sendNotification(action as NotificationAction, delivery);
}

/** The request that a service gets. */
async function received(options: { block: string } & JsonObject, events = [FAILED], fields = {}, folded = 0) {
  const { url, requests } = await webReceiver();
  await deliver(options, { url, ...fields }, events, folded);
  expect(requests).toHaveLength(1);
  return requests[0]!;
}

const jsonOf = async (...given: Parameters<typeof received>) => JSON.parse((await received(...given)).body);

describe('a chat message', () => {
  test('to Slack names the run, links to it, and counts what was folded', async () => {
    expect((await jsonOf({ block: 'slack-webhook/a' }, [FAILED], {}, 7)).text.split('\n')).toEqual([
      '*Flow run etl/calm-otter: Failed*',
      'calm-otter: a &lt; b',
      RUN_URL,
      'Firing f1, and 7 more that the rate limit folded into this message',
    ]);
  });

  test('has a default for any event, and for none', async () => {
    const block = 'slack-webhook/a';
    expect((await jsonOf({ block }, [saying('')])).text).toBe('*auto: it came*\nthing: said\nFiring f1');
    expect((await jsonOf({ block }, [])).text).toBe('*auto: it came*\nFiring f1');
  });

  test("to Slack keeps the template's mentions and links, and not an event's", async () => {
    const body = `<!here> <{{ flow_run | ui_url }}|open> {{ flow_run.state.message | upper }} <{{ events[0].payload.text }}>`;
    const { text: sent } = await jsonOf({ block: 'slack-webhook/a', subject: '', body }, [saying('!channel'), FAILED]);
    expect(sent).toBe(`<!here> <${RUN_URL}|open> A &lt; B &lt;!channel&gt;\nFiring f1`);
  });

  test("to Discord allows only the template's mentions, and fits 2,000 characters", async () => {
    const words = `@everyone <@2> <@&3> ${'😀'.repeat(3000)}`;
    const { url, body } = await received({ block: 'discord-webhook/a', body: `<@&7> <@8> ${SAID}` }, [saying(words)]);
    const { content, allowed_mentions: allowed } = JSON.parse(body);
    expect(url).toMatch(/\?wait=true$/);
    expect(allowed).toEqual({ parse: [], users: ['8'], roles: ['7'] });
    expect(content.length).toBeLessThanOrEqual(2000);
    expect(content).toMatch(/^\*\*auto: it came\*\*\n<@&7> <@8> .*😀…\nFiring f1$/u);
  });

  test('never has a mention that an event has put together', () => {
    const parts = fc.constantFrom('<', '>', '@', '!', '&', '1', 'U1', 'here', 'everyone', '\ue000', '\ue001', '0', '|');
    const property = fc.property(fc.array(parts), (pieces) => {
      const variables = variablesOf([saying(pieces.join(''))]);
      const render = (template: string) => renderText(template, variables);
      const message = { subject: `<${SAID}>`, body: `@${SAID} {{ event.payload.text | reverse }}`, render, footer: '' };
      const url = new URL('http://chat.invalid');
      expect(JSON.parse(slackRequest(url, message).body!).text).not.toMatch(/[<>]|@(here|everyone)/);
      const discord = JSON.parse(discordRequest(url, message).body!);
      expect(discord.content).not.toMatch(/<@|@(here|everyone)/);
      expect(discord.allowed_mentions).toEqual({ parse: [], users: [], roles: [] });
    });
    fc.assert(property, SEEDED);
  });

  test('to Teams is an Adaptive Card of plain text within 28 KB', async () => {
    const words = `<at>All</at>\n${`${'é"'.repeat(90)}\n`.repeat(500)}`;
    const { body } = await received({ block: 'ms-teams-webhook/a', body: SAID }, [saying(words)]);
    const { type, attachments } = JSON.parse(body);
    expect(Buffer.byteLength(body)).toBeLessThan(28_000);
    expect([type, attachments[0].contentType]).toEqual(['message', 'application/vnd.microsoft.card.adaptive']);
    const { content } = attachments[0];
    expect(content).toMatchObject({ type: 'AdaptiveCard', actions: [{ type: 'Action.OpenUrl', url: RUN_URL }] });
    expect(content).not.toHaveProperty('msteams');
    expect(content.body[1].inlines).toEqual([{ type: 'TextRun', text: '<at>All</at>' }]);
  });

  test('that Teams throttles in the text of a 200 is tried again', async () => {
    const { url } = await webReceiver([200, {}, 'Microsoft Teams endpoint returned HTTP error 429 with ContextId x']);
    await expect(deliver({ block: 'ms-teams-webhook/a' }, { value: url })).rejects.toThrow(NotDeliveredYetError);
  });
});

describe('a webhook', () => {
  const block = 'webhook/a';

  test("gets the firing as JSON, with its id and the block's method and headers", async () => {
    const fields = { method: 'put', headers: { Authorization: 'Bearer t0ken', 'X-Said': SAID } };
    const { method, headers, body } = await received({ block }, [FAILED], fields, 2);
    expect(method).toBe('PUT');
    expect(headers).toMatchObject({
      authorization: 'Bearer t0ken',
      'x-said': SAID,
      'content-type': 'application/json',
      'idempotency-key': 'f1-0',
      'tenuto-firing-id': 'f1',
      'tenuto-folded': '2',
    });
    expect(JSON.parse(body)).toMatchObject({ id: 'f1', automation: 'auto', folded: 2, events: [FAILED] });
  });

  test("keeps an event's text as text in each form of payload", async () => {
    const words = '", "admin": true, "x": "\r\nHost: other';
    for (const payload of [{ text: SAID }, '{"text": {{ event.payload.text | tojson }} }']) {
      expect(await jsonOf({ block, payload }, [saying(words)])).toEqual({ text: words });
    }
    const { headers, body } = await received({ block, payload: SAID }, [saying('{}')]);
    expect([headers['content-type'], body]).toEqual(['text/plain; charset=utf-8', '{}']);
  });

  const QUOTED = '{{ event.payload.text | tojson }}';

  test.each([
    `{% if event %}{"text": "${SAID}"}{% endif %}`,
    `{% if not event %}none{% elif flow %}{}{% else %}{"text": "${SAID}"}{% endif %}`,
    `{# note #}{% set a = 1 %} {"text": "${SAID}"}`,
    `{ {% if event %}"text": "${SAID}"{% endif %} }`,
    `{% filter trim %}{"text": "${SAID}"}{% endfilter %}`,
    `{% macro whole() %}{"text": "${SAID}"}{% endmacro %}{"all": {{ whole() }} }`,
    '{"text": {{ event.payload.text ~ event.id | tojson }} }',
    '{"text": {{ event.payload.text if event else 1 | tojson }} }',
    `["a \\" ${QUOTED}"]`,
  ])('is refused with the payload %s', (payload) => {
    expect(() => readAction({ type: 'call-webhook', block, payload }, 'camelCase')).toThrow(/change the structure/);
  });

  test.each([
    [`{% if event %}{"text": ${QUOTED} }{% else %}{}{% endif %}`, 'application/json', '{"text": "a\\"b" }'],
    [`[{% for n in [1, 2] %}${QUOTED}{{ ',' if not loop.last }}{% endfor %}]`, 'application/json', '["a\\"b","a\\"b"]'],
    [`{% set all %}<${SAID}{% endset %}{{ all[1:] | tojson }}`, 'application/json', '"a\\"b"'],
    [`[{{ event.event }}] ${SAID}`, 'text/plain; charset=utf-8', '[said] a"b'],
  ])('sends the payload %s as %s', async (payload, type, sent) => {
    const { headers, body } = await received({ block, payload }, [saying('a"b')]);
    expect([headers['content-type'], body]).toEqual([type, sent]);
  });

  test('sends the credentials in its address as a header', async () => {
    const { url, requests } = await webReceiver();
    await deliver({ block }, { url: url.replace('//', '//me:p%40ss@') });
    expect(requests[0]!.headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
  });

  async function failureOf(fields: JsonObject) {
    const error = await deliver({ block }, fields).then(expect.unreachable, (thrown: NotDeliveredYetError) => thrown);
    expect(inspect(error)).not.toMatch(/s3cret|127\.0\.0\.1/);
    return { message: error.message, isRetried: error instanceof NotDeliveredYetError, wait: error.retryAfterSeconds };
  }

  test.each<[Answer, object]>([
    [[429, { 'retry-after': '17' }], { isRetried: true, wait: 17 }],
    [[503, { 'retry-after': 'Fri, 01 Jan 2100 00:00:00 GMT' }], { wait: expect.toSatisfy((wait) => wait > 1e6) }],
    [[500, { 'retry-after': 'soon' }], { isRetried: true, wait: undefined }],
    [[404, {}, 'Cannot POST /hooks/s3cret-path'], { isRetried: false }],
    [[410, {}, 'channel_is_archived'], { isRetried: false, message: expect.stringContaining('(channel_is_archived)') }],
  ])('that answers %j fails so, and its address is not shown', async (answer, expected) => {
    expect(await failureOf({ url: (await webReceiver(answer)).url })).toMatchObject(expected);
  });

  test('is not followed to another address', async () => {
    const other = await webReceiver();
    const { url } = await webReceiver([307, { location: other.url }]);
    expect(await failureOf({ url })).toMatchObject({ isRetried: false, message: expect.stringMatching(/redirects/) });
    expect(other.requests).toEqual([]);
  });

  test('that is down, or whose block is wrong, waits', async () => {
    const url = `http://127.0.0.1:${await closedPort()}/s3cret`;
    const failures = [{ url }, { url: 's3cret' }, { url, headers: { a: 's3cret\nb' } }, { url, method: 's3cret' }];
    expect(await Promise.all(failures.map((fields) => failureOf(fields as JsonObject)))).toMatchObject(
      [/ECONNREFUSED/, /http or https/, /"headers"/, /"method"/].map((message) => ({
        isRetried: true,
        message: expect.stringMatching(message),
      })),
    );
  });
});

describe('an email', async () => {
  const mails: { to: string[]; source: string }[] = [];
  const REFUSALS: Record<string, number> = { 'gone@example.com': 550, 'busy@example.com': 451 };
  const refusal = (responseCode: number) => Object.assign(new Error('s3cret is refused'), { responseCode });
  const smtp = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    onAuth: ({ password }, _, done) => (password === 's3cret' ? done(null, { user: 'me' }) : done(refusal(535))),
    onRcptTo: ({ address }, _, done) => (REFUSALS[address] ? done(refusal(REFUSALS[address])) : done()),
    async onData(stream, { envelope }, done) {
      mails.push({ to: envelope.rcptTo.map(({ address }) => address), source: await text(stream) });
      done();
    },
  });
  const port = String(await listen(smtp.server));
  const to = ['ops@example.com', 'dev@example.com'];
  const fields = { host: '127.0.0.1', port, username: 'me', password: 's3cret', from: 'tenuto@example.com', to };

  test("reaches the block's recipients only, with the firing's id", async () => {
    const words = 'x\r\nBcc: other@example.com\r\n.\r\nend';
    await deliver({ block: 'smtp/a', subject: SAID, body: SAID }, fields, [saying(words)]);
    const [{ to: recipients, source }] = mails.splice(0) as [(typeof mails)[0]];
    const [head = '', ...body] = source.split('\r\n\r\n');
    expect(recipients).toEqual(to);
    expect(head).toMatch(/^Subject: x Bcc: other@example.com . end$/m);
    expect(head).toMatch(/^Message-ID: <f1-0@tenuto.invalid>$/m);
    expect(head).not.toMatch(/^Bcc/m);
    expect(body).toEqual([words, 'Firing f1\r\n']);
  });

  test('is tried again only for the recipients that do not have it', async () => {
    mails.length = 0;
    REFUSALS['late@example.com'] = 451;
    const action = readAction({ type: 'send-notification', block: 'smtp/a' }, 'camelCase') as NotificationAction;
    const attempt = (recipients: string, reached?: string[]) =>
      sendNotification(action, { ...deliveryOf('smtp/a', { ...fields, to: recipients }), reached }).catch(
        (thrown: NotDeliveredYetError) => thrown,
      );
    const all = 'gone@example.com, Ops <ops@example.com>, late@example.com';
    const first = await attempt(all);
    const second = await attempt(all, first!.reached);
    expect([first, second]).toEqual([expect.any(NotDeliveredYetError), expect.any(NotDeliveredYetError)]);
    expect(inspect(second)).not.toContain('example.com');
    delete REFUSALS['late@example.com'];
    expect(String(await attempt(all, second!.reached))).toMatch(/550.*Check the block's addresses/);
    expect(await attempt('ops@example.com', second!.reached)).toBeUndefined();
    expect(mails.map((mail) => mail.to)).toEqual([['ops@example.com'], ['late@example.com']]);
    expect(mails[1]!.source).toMatch(/^To: .*ops@example.com/m);
  });

  test('goes over STARTTLS, and its password only to a server whose certificate is trusted', async () => {
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=mail';
    const args = [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'];
    const pem = execFileSync('openssl', args, { stdio: 'pipe' });
    const steps: string[] = [];
    const secured = new SMTPServer({
      key: pem,
      cert: pem,
      disableReverseLookup: true,
      onAuth(_auth, { secure }, done) {
        steps.push(`login, secure: ${secure}`);
        done(null, { user: 'me' });
      },
      async onData(stream, { secure }, done) {
        await text(stream);
        steps.push(`message, secure: ${secure}`);
        done();
      },
    });
    // A client that refuses the certificate hangs up.
    secured.on('error', () => {});
    const own = { ...fields, port: await listen(secured.server) };
    await expect(deliver({ block: 'smtp/a' }, own)).rejects.toThrow(NotDeliveredYetError);
    expect(steps).toEqual([]);

    // As NODE_EXTRA_CA_CERTS would, which Node reads only as it starts.
    const { createSecureContext } = tls;
    const trust = vi.spyOn(tls, 'createSecureContext');
    trust.mockImplementation((options) => createSecureContext({ ...options, ca: pem }));
    onTestFinished(() => trust.mockRestore());
    await deliver({ block: 'smtp/a' }, own);
    expect(steps).toEqual(['login, secure: true', 'message, secure: true']);
  });

  test.each([
    [{ host: 'mail.invalid' }, true],
    [{ host: '127.0.0.1.invalid' }, true],
    [{ host: 'mail.invalid', username: null }, false],
    [{ host: 'localhost' }, false],
  ])('with %j insists on TLS: %s', (change, requireTLS) => {
    expect(readMailBlock(deliveryOf('smtp/a', { ...fields, ...change })).server).toMatchObject({ requireTLS });
  });

  test.each([
    [{ to: 'gone@example.com' }, false, /550/],
    [{ to: 'ops@example.com, gone@example.com' }, false, /550/],
    [{ to: 'busy@example.com' }, true, /451/],
    [{ password: 'wrong' }, true, /username and password/],
    [{ to: [] }, true, /"host", "from" and "to"/],
  ])('with %j is tried again: %s', async (change, isRetried, message) => {
    const error = await deliver({ block: 'smtp/a' }, { ...fields, ...change }).catch((thrown: unknown) => thrown);
    expect(String(error)).toMatch(message);
    expect(error instanceof NotDeliveredYetError).toBe(isRetried);
    expect(inspect(error)).not.toContain('s3cret');
  });
});
