/** The global through which flow code compares objects by identity. It is stored with that code. */
export const IDENTITY_GLOBAL = '__identity';

/** The methods of arrays, Sets and Maps that find an object by its identity. */
export const LOOK_UPS = ['has', 'get', 'delete', 'includes', 'indexOf', 'lastIndexOf'] as const;
