import { host } from './host.js';
import { webcrypto } from './random.js';

// A workflow that has no key gets no `crypto`, so a library that looks for one falls back as it does in any workflow.
host().onRandomSeed(() => Object.assign(globalThis, { crypto: webcrypto }));
