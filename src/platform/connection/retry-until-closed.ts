import { type ConnectionOptions, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from '@temporalio/client';
import { messageOf } from '../../util/errors.js';

type Interceptor = NonNullable<ConnectionOptions['interceptors']>[number];
type Call = ReturnType<Parameters<Interceptor>[1]>;

const CANCELLED = 1;
const RESOURCE_EXHAUSTED = 8;
/** They are five seconds apart at most, so this is about three minutes. */
const ATTEMPTS_AT_QUOTA = 40;
const LIST_CALL = /\/(List|Count)\w+$/;

const usual = defaultGrpcRetryOptions();
const retrying = makeGrpcRetryInterceptor(usual);
/** The quota of list queries is small, and all of a namespace's processes share it. */
const retryingLists = makeGrpcRetryInterceptor({
  ...usual,
  retryableDecider: (attempt, status) =>
    status.code === RESOURCE_EXHAUSTED ? attempt < ATTEMPTS_AT_QUOTA : usual.retryableDecider(attempt, status),
});

function refusedCall(error: unknown): Call {
  const call: Pick<Call, 'start' | 'sendMessage' | 'halfClose'> = {
    start(sent, listener) {
      // Empty, since what was sent may hold an API key.
      const metadata = new (sent.constructor as new () => typeof sent)();
      queueMicrotask(() => listener?.onReceiveStatus?.({ code: CANCELLED, details: messageOf(error), metadata }));
    },
    sendMessage: () => undefined,
    halfClose: () => undefined,
  };
  return call as Call;
}

/** The SDK's retries, except that one which finds its connection closed fails its call, and not the whole process. */
export const retryUntilClosed: Interceptor = (options, nextCall) => {
  let attempts = 0;
  const retry = LIST_CALL.test(options.method_definition.path) ? retryingLists : retrying;
  return retry(options, (again) => {
    try {
      return nextCall(again);
    } catch (error) {
      if (attempts === 0) throw error;
      return refusedCall(error);
    } finally {
      attempts++;
    }
  });
};
