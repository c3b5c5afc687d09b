// Temporal gives the sandbox Node's own `assert`.
export default (Reflect.get(globalThis, 'assert') as { strict: unknown }).strict;
