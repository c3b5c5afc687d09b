/* What `tenuto` is inside Temporal's sandbox. */
import { installSide } from '../src/side.js';
import { sandboxSide } from './sandbox-side.js';

installSide(sandboxSide);

export * from '../src/public.js';
