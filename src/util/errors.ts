const BRANDS = Symbol.for('tenuto.errorBrands');

type Branded = { [BRANDS]?: readonly string[] };

/**
 * Names an error class, and makes `instanceof` hold across copies of this module
 * (the sandbox has one for each run, and a project may load both an ESM and a CommonJS copy).
 */
export function brandError(errorClass: abstract new (...args: never[]) => Error, name: string): void {
  const prototype = errorClass.prototype as Branded;
  Object.defineProperty(prototype, 'name', { value: name, writable: true, configurable: true });
  Object.defineProperty(prototype, BRANDS, { value: [...(prototype[BRANDS] ?? []), name] });
  Object.defineProperty(errorClass, Symbol.hasInstance, {
    value(this: unknown, candidate: Branded | null | undefined): boolean {
      if (this !== errorClass) return Error[Symbol.hasInstance].call(this, candidate);
      return candidate?.[BRANDS]?.includes(name) ?? false;
    },
  });
  brandedErrorClasses.set(name, errorClass);
}

export const isBrandedPrototype = (prototype: object): boolean => Object.hasOwn(prototype, BRANDS);

/** Tenuto's error classes by name, so that an error keeps its class when it travels. */
export const brandedErrorClasses = new Map<string, abstract new (...args: never[]) => Error>();

/** The base of Tenuto's errors. A message says what happened, why, and how to fix it. */
export class TenutoError extends Error {}
brandError(TenutoError, 'TenutoError');

/** A call, option or setting that cannot work as written. */
export class UsageError extends TenutoError {}
brandError(UsageError, 'UsageError');

/** A flow, task, run, deployment or other named thing that does not exist. */
export class NotFoundError extends TenutoError {}
brandError(NotFoundError, 'NotFoundError');

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}
