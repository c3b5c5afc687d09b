export { callWithRetry as despiteOutages } from './call-with-retry.js';
