/** The one pool that a deploy creates by itself. Any other name may be a typo, whose runs would wait for ever. */
export const DEFAULT_POOL = 'default';
