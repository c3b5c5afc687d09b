/* A codec is an object, and may hold a key. A thread or child process therefore asks its parent to encode for it. */
import type { MessagePort } from 'node:worker_threads';
import type { DataConverter, Payload, PayloadCodec } from '@temporalio/common';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { chainCodecs } from './codec-setting.js';

type CodecArguments = Parameters<PayloadCodec['encode']>;
type CodecRequest = { codecCall: number; method: keyof PayloadCodec; args: CodecArguments };
type CodecResponse = { codecCall: number; payloads?: Payload[]; error?: string };

export interface CodecPort {
  send(message: object): void;
  listen(listener: (message: unknown) => void): void;
}

export const codecPortOf = (port: MessagePort): CodecPort => ({
  send: (message) => port.postMessage(message),
  listen: (listener) => port.on('message', listener).unref(),
});

/** The part of a data converter that is plain data. */
export interface ConverterOutline {
  payloadConverterPath: string | undefined;
  failureConverterPath: string | undefined;
  hasCodecs: boolean;
}

export const converterOutlineOf = ({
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
export function lendCodecs(port: CodecPort, { payloadCodecs }: DataConverter): void {
  if (!payloadCodecs?.length) return;
  const codec = chainCodecs(payloadCodecs);
  port.listen((message) => {
    if (!isCodecMessage(message)) return;
    const { codecCall, method, args } = message as CodecRequest;
    codec[method](...args).then(
      (payloads) => port.send({ codecCall, payloads: plain(payloads) } satisfies CodecResponse),
      (error: unknown) => port.send({ codecCall, error: messageOf(error) } satisfies CodecResponse),
    );
  });
}

/** The child's end: the parent's converter. Once `parentGone` settles, its codec fails rather than waits. */
export function borrowConverter(
  port: CodecPort,
  outline: ConverterOutline,
  parentGone?: Promise<unknown>,
): DataConverter {
  const { hasCodecs, ...paths } = outline;
  if (!hasCodecs) return paths;
  const waiting = new Map<number, (answer: Omit<CodecResponse, 'codecCall'>) => void>();
  const gone = { error: 'The process that holds it has ended.' };
  let isGone = false;
  let count = 0;
  void parentGone?.then(() => {
    isGone = true;
    for (const answer of waiting.values()) answer(gone);
  });
  port.listen((message) => {
    if (isCodecMessage(message)) waiting.get((message as CodecResponse).codecCall)?.(message as CodecResponse);
  });
  const ask = (method: keyof PayloadCodec, [payloads, context]: CodecArguments): Promise<Payload[]> =>
    new Promise((resolve, reject) => {
      const codecCall = count++;
      waiting.set(codecCall, ({ payloads, error }) => {
        waiting.delete(codecCall);
        if (payloads) resolve(payloads);
        else reject(new TenutoError(`The payload codec failed: ${error}`));
      });
      if (isGone) waiting.get(codecCall)!(gone);
      else port.send({ codecCall, method, args: [plain(payloads), context] } satisfies CodecRequest);
    });
  const codec: PayloadCodec = { encode: (...args) => ask('encode', args), decode: (...args) => ask('decode', args) };
  return { ...paths, payloadCodecs: [codec] };
}
