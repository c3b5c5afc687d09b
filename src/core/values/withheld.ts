/*
 * What stays out of a history when a task returns or throws a library's object. Such objects lead to the library's own
 * workings, which hold credentials that the task's author never meant to return.
 */
import { absentParts } from './stand-ins.js';

const { values } = Object;
const { isArray } = Array;

const CREDENTIAL_NAME =
  /^(auth|token)$|(authorization|cookies?|passw(or)?d|passphrase|secret|credentials?|connectionstring|(api|access|private|secret)key|(access|api|auth|bearer|id|private|refresh|security|session)token)$/;

/** Fields under which a library keeps what it was set up with, as against the data that it fetched. */
export const isSettingsName = (name: string): boolean => /^_|(headers|options|config|settings|defaults)$/i.test(name);

export function isCredential(name: string, value: unknown): boolean {
  const isSet = typeof value === 'string' ? value !== '' : typeof value === 'object' && value !== null;
  return isSet && CREDENTIAL_NAME.test(name.replace(/[-_]/g, '').toLowerCase());
}

export const isHeadersName = (name: string): boolean => /headers$/i.test(name);

/** A parser's error has the token at which it stopped. An access token that is an object names its secret parts. */
export const isTokenObject = (name: string, value: unknown): boolean => name === 'token' && typeof value === 'object';

/** Hidden fields in which a database driver's error keeps the values that were bound to its query. */
export const isBoundValuesName = (name: string): boolean => /^(parameters|params|args|bindings)$/.test(name);

const isCode = (value: unknown): boolean =>
  typeof value === 'symbol' || (typeof value === 'function' && !absentParts.has(value));

/** A plain object with a function or a symbol in it is more than data. */
export const holdsCode = (value: object): boolean =>
  values(value).some((field) => isCode(isArray(field) ? field[0] : field));

const isResponse = (value: object): boolean => 'status' in value || 'statusCode' in value;

/** For an object that holds code. A request may have a secret anywhere: in its address, its query or its body. */
export const isRequest = (value: object): boolean =>
  'headers' in value && ('url' in value || 'method' in value || 'baseURL' in value) && !isResponse(value);

/** A connection, a stream, a process or a timer. Its fields lead to much of the program. */
export const isHandle = (value: object): boolean =>
  ('on' in value && 'emit' in value) || ('ref' in value && 'unref' in value);

/** The getters of a fetch Response that tell how the request went. Its address may hold a secret. */
export const publicGettersOf = (value: object): string[] =>
  Object.prototype.toString.call(value) === '[object Response]' ? ['ok', 'redirected', 'status', 'statusText'] : [];
