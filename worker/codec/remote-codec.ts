/* A codec is an object, and may hold a key. A thread or helper process therefore asks its parent to encode for it. */
import type { MessagePort } from 'node:worker_threads';
import type { DataConverter, Payload, PayloadCodec } from '@temporalio/common';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { chainOf } from './codec-setting.js';

type CodecArguments = Parameters<PayloadCodec['encode']>;
type Question = { codecCall: number; method: keyof PayloadCodec; args: CodecArguments };
type Answer = { codecCall: number; payloads?: Payload[]; error?: string };

export interface CodecPort {
  send(message: object): void;
  listen(hear: (message: unknown) => void): void;
}

export const lineOf = (port: MessagePort): CodecPort => ({
  send: (message) => port.postMessage(message),
  listen: (hear) => port.on('message', hear).unref(),
});

/** What can be said of a data converter in plain data. */
export interface ConverterOutline {
  payloadConverterPath: string | undefined;
  failureConverterPath: string | undefined;
  hasCodecs: boolean;
}

export const outlineOf = ({
  payloadConverterPath,
  failureConverterPath,
  payloadCodecs,
}: DataConverter): ConverterOutline => ({
  payloadConverterPath,
  failureConverterPath,
  hasCodecs: Boolean(payloadCodecs?.length),
});

export const isCodecMessage = (message: unknown): boolean =>
  typeof message === 'object' && message !== null && 'codecCall' in message;

const plain = (payloads: Payload[]): Payload[] => payloads.map(({ metadata, data }) => ({ metadata, data }));

/** The parent's end. */
export function lendCodecs(line: CodecPort, { payloadCodecs }: DataConverter): void {
  if (!payloadCodecs?.length) return;
  const codec = chainOf(payloadCodecs);
  line.listen((message) => {
    if (!isCodecMessage(message)) return;
    const { codecCall, method, args } = message as Question;
    codec[method](...args).then(
      (payloads) => line.send({ codecCall, payloads: plain(payloads) } satisfies Answer),
      (error: unknown) => line.send({ codecCall, error: messageOf(error) } satisfies Answer),
    );
  });
}

/** The child's end: the parent's converter. Once `parentGone` settles, its codec fails rather than waits. */
export function borrowConverter(
  line: CodecPort,
  outline: ConverterOutline,
  parentGone?: Promise<unknown>,
): DataConverter {
  const { hasCodecs, ...paths } = outline;
  if (!hasCodecs) return paths;
  const waiting = new Map<number, (answer: Omit<Answer, 'codecCall'>) => void>();
  const gone = { error: 'The process that holds it has ended.' };
  let isGone = false;
  let count = 0;
  void parentGone?.then(() => ((isGone = true), waiting.forEach((answer) => answer(gone))));
  line.listen((message) => isCodecMessage(message) && waiting.get((message as Answer).codecCall)?.(message as Answer));
  const ask = (method: keyof PayloadCodec, [payloads, context]: CodecArguments): Promise<Payload[]> =>
    new Promise((resolve, reject) => {
      const codecCall = count++;
      waiting.set(codecCall, ({ payloads, error }) => {
        waiting.delete(codecCall);
        if (payloads) resolve(payloads);
        else reject(new TenutoError(`The payload codec failed: ${error}`));
      });
      if (isGone) waiting.get(codecCall)!(gone);
      else line.send({ codecCall, method, args: [plain(payloads), context] } satisfies Question);
    });
  const codec: PayloadCodec = { encode: (...args) => ask('encode', args), decode: (...args) => ask('decode', args) };
  return { ...paths, payloadCodecs: [codec] };
}
