/** Whether this is `npm run test:long`, which adds the tests for which CI has no time. */
export const IS_LONG_RUN = Boolean(process.env.LONG_TESTS);
