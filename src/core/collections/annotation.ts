const ANNOTATION = Symbol.for('tenuto.annotation');

/** A marker around a value, which `visitCollection` can look through. */
export class Annotation {
  readonly [ANNOTATION] = true;

  constructor(
    readonly kind: 'unmapped' | 'allowFailure' | 'quote',
    readonly value: unknown,
  ) {}
}

export function isAnnotation(value: unknown): value is Annotation {
  return typeof value === 'object' && value !== null && ANNOTATION in value;
}
