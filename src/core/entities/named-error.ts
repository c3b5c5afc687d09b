import { brandedErrorClasses, messageOf, TenutoError } from '../../util/errors.js';
import type { NamedError } from './entity-type.js';

interface Thrown {
  name?: string;
  type?: string | null;
  cause?: unknown;
}

/** The Tenuto error among Temporal's wrappers, or else the innermost cause. */
export function toNamedError(error: unknown): NamedError {
  const { name = 'Error', type, cause } = (error ?? {}) as Thrown;
  const ownName = type ?? name;
  if (cause && !brandedErrorClasses.has(ownName)) return toNamedError(cause);
  return { name: ownName, message: messageOf(error) };
}

export function fromNamedError({ name, message }: NamedError): Error {
  const errorClass = brandedErrorClasses.get(name);
  if (errorClass) return Reflect.construct(Error, [message], errorClass) as Error;
  return new TenutoError(`One of Tenuto's long-lived workflows failed with ${name}: ${message}`);
}
