import type { Backend } from '../../src/platform/backend.js';

/** Many projects can be checked without a server, so none is started until something asks for it. */
export const openBackendOnUse = async (): Promise<Backend> => (await import('../../worker/backend.js')).sharedBackend();
