import { createHash } from 'node:crypto';
import { TenutoError } from '../../../../util/errors.js';
import { type Message, oneLine, SUBJECT_LENGTH } from './chat.js';
import { type Delivery, DELIVERY_TIMEOUT_MS, errorCode, NotDeliveredYetError, unusableBlock } from './delivery.js';
import { shorten } from '../../../../util/well-formed.js';

const BODY_LENGTH = 100_000;
const IMPLICIT_TLS_PORT = 465;
const LOOPBACK = /^(localhost|::1|127(\.\d+){3})$/;

/** An optional peer. Another worker may have it, so the message waits. */
const loadNodemailer = () =>
  import('nodemailer').catch(() => {
    throw new NotDeliveredYetError('Email needs the package nodemailer on the workers. Add it: npm install nodemailer');
  });

export function readMailBlock(delivery: Delivery) {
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

type Refusal = { responseCode?: number; rejectedErrors?: Refusal[] };

const isFinal = ({ responseCode = 0 }: Refusal): boolean => responseCode >= 500;

/** A recipient who may yet take the message counts before one who never will. */
function explain(failure: Refusal, { block, reached }: Delivery): Error {
  const { rejectedErrors: refusals = [] } = failure;
  const error = refusals.find((refusal) => !isFinal(refusal)) ?? refusals[0] ?? failure;
  const code = errorCode(error);
  const what = `The mail server in the block "${block}" did not take the message`;
  const message = `${what} (${[code, error.responseCode].filter(Boolean).join(' ') || 'no code'}).`;
  if (code === 'EAUTH') return new NotDeliveredYetError(`${message} Check the block's username and password.`);
  if (isFinal(error)) return new TenutoError(`${message} Check the block's addresses.`);
  return new NotDeliveredYetError(message, undefined, reached);
}

/** What a history may hold in place of an address. */
const recipientDigest = ({ messageId }: Delivery, address: string): string =>
  createHash('sha256').update(`${messageId} ${address}`).digest('base64url').slice(0, 16);

/** The envelope, less the recipients that have the message. */
async function envelopeOf(delivery: Delivery, from: string, to: string[]) {
  // This transport sends nothing. It reads the addresses, which may have names or be lists.
  const { envelope } = await (await loadNodemailer()).createTransport({ jsonTransport: true }).sendMail({ from, to });
  if (envelope.to.length === 0) throw unusableBlock(delivery, 'an address in "to"');
  const isLeft = (address: string): boolean => !delivery.reached?.includes(recipientDigest(delivery, address));
  return { from: envelope.from || undefined, to: envelope.to.filter(isLeft) };
}

/** Plain text. The subject is the only header that a template reaches, and it is one line. */
export async function sendEmail({ subject, body, render, footer }: Message, delivery: Delivery): Promise<void> {
  const { server, from, to } = readMailBlock(delivery);
  const envelope = await envelopeOf(delivery, from, to);
  if (envelope.to.length === 0) return;
  const mail = {
    envelope,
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
  const { accepted = [], rejectedErrors = [] } = await transport
    .sendMail(mail)
    .catch((error: Refusal) => {
      throw explain(error, delivery);
    })
    .finally(() => transport.close());
  if (rejectedErrors.length === 0) return;
  const reached = [...(delivery.reached ?? []), ...accepted.map((address) => recipientDigest(delivery, address))];
  throw explain({ rejectedErrors }, { ...delivery, reached });
}
