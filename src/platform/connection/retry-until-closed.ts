import { type ConnectionOptions, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from '@temporalio/client';
import { messageOf } from '../../util/errors.js';

type Interceptor = NonNullable<ConnectionOptions['interceptors']>[number];
type Call = ReturnType<Parameters<Interceptor>[1]>;

const CANCELLED = 1;
const retrying = makeGrpcRetryInterceptor(defaultGrpcRetryOptions());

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
  return retrying(options, (again) => {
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
