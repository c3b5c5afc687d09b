import { TenutoError } from '../../../../util/errors.js';
import { type Message, oneLine, SUBJECT_LENGTH } from './chat.js';
import { type Delivery, DELIVERY_TIMEOUT_MS, errorCode, NotDeliveredYetError, unusableBlock } from './delivery.js';
import { shorten } from './markup.js';

const BODY_LENGTH = 100_000;
const IMPLICIT_TLS_PORT = 465;
const LOOPBACK = /^(localhost|::1|127(\.\d+){3})$/;

/** An optional peer. Another worker may have it, so the message waits. */
const loadNodemailer = () =>
  import('nodemailer').catch(() => {
    throw new NotDeliveredYetError('Email needs the package nodemailer on the workers. Add it: npm install nodemailer');
  });

function readBlock(delivery: Delivery) {
  const { host, from, to, username, password } = delivery.fields;
  const recipients = [to].flat().filter((address) => typeof address === 'string');
  if (typeof host !== 'string' || typeof from !== 'string' || recipients.length === 0) {
    throw unusableBlock(delivery, 'the fields "host", "from" and "to"');
  }
  // A field from the command line is text.
  const port = Number(delivery.fields.port ?? 587);
  if (!Number.isInteger(port) || port < 1 || port > 65_535) throw unusableBlock(delivery, '"port" to be a port number');
  const secure = String(delivery.fields.secure ?? port === IMPLICIT_TLS_PORT) === 'true';
  const auth = username == null ? undefined : { user: String(username), pass: String(password ?? '') };
  // A password never crosses a network in the clear.
  const requireTLS = auth !== undefined && !LOOPBACK.test(host);
  return { server: { host, port, secure, auth, requireTLS }, from, to: recipients };
}

function explain(error: unknown, { block }: Delivery): Error {
  const { responseCode } = error as { responseCode?: number };
  const code = errorCode(error);
  const what = `The mail server in the block "${block}" did not take the message`;
  const message = `${what} (${[code, responseCode].filter(Boolean).join(' ') || 'no code'}).`;
  if (code === 'EAUTH') return new NotDeliveredYetError(`${message} Check the block's username and password.`);
  if ((responseCode ?? 0) >= 500) return new TenutoError(`${message} Check the block's addresses.`);
  return new NotDeliveredYetError(message);
}

/** Plain text. The subject is the only header that a template reaches, and it is one line. */
export async function sendEmail({ subject, body, render, footer }: Message, delivery: Delivery): Promise<void> {
  const { server, from, to } = readBlock(delivery);
  const mail = {
    from,
    to,
    subject: shorten(oneLine(render(subject)), SUBJECT_LENGTH),
    text: `${shorten(render(body).trim(), BODY_LENGTH)}\n\n${footer}\n`,
    messageId: `<${delivery.messageId}@tenuto.invalid>`,
    headers: { 'Auto-Submitted': 'auto-generated', 'Tenuto-Firing-Id': delivery.firingId },
  };
  const transport = (await loadNodemailer()).createTransport({
    ...server,
    connectionTimeout: DELIVERY_TIMEOUT_MS,
    greetingTimeout: DELIVERY_TIMEOUT_MS,
    socketTimeout: DELIVERY_TIMEOUT_MS,
  });
  const { rejectedErrors: [refusal] = [] } = await transport
    .sendMail(mail)
    .catch((error: unknown) => {
      throw explain(error, delivery);
    })
    .finally(() => transport.close());
  // The other recipients have it. If it is sent again, they get it twice under one id.
  if (refusal) throw explain(refusal, delivery);
}
