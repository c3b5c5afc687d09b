import type { ResolvesTo } from '../states/state.js';
import type { Unmapped } from './annotations.js';

type Bytes = ArrayBufferView | ArrayBuffer;
type Leaf = Date | RegExp | Error | URL | Bytes | ((...args: never[]) => unknown);

/** A `T`, with futures or states allowed in place of it or of any part of it. */
export type Input<T> = T | ResolvesTo<T> | InputParts<T>;

type InputParts<T> = T extends Leaf
  ? never
  : T extends ReadonlyMap<infer Key, infer Value>
    ? ReadonlyMap<Key, Input<Value>>
    : T extends ReadonlySet<infer Item>
      ? ReadonlySet<Input<Item>>
      : T extends object
        ? { [Key in keyof T]: Input<T[Key]> }
        : never;

export type Inputs<Args extends unknown[]> = { [Position in keyof Args]: Input<Args[Position]> };

/** The part of `T` that `map` does not iterate. */
type Static<T> = T extends string | Bytes ? T : T extends Iterable<unknown> ? never : T;

type MapInput<T> = Iterable<Input<T>> | ResolvesTo<Iterable<T>> | Unmapped<Input<T>> | Input<Static<T>>;

export type MapInputs<Args extends unknown[]> = { [Position in keyof Args]: MapInput<Args[Position]> };

type HoldsFutures<T, Depth extends unknown[] = []> = Depth['length'] extends 4
  ? never
  : T extends ResolvesTo<unknown>
    ? true
    : T extends Leaf
      ? never
      : T extends readonly (infer Item)[]
        ? HoldsFutures<Item, [...Depth, 0]>
        : T extends object
          ? HoldsFutures<T[keyof T], [...Depth, 0]>
          : never;

/** `T` with each future in it replaced by its value, or by an `Otherwise`. */
export type Resolved<T, Otherwise = never> = [HoldsFutures<T>] extends [never]
  ? T
  : T extends ResolvesTo<infer Value>
    ? Value | Otherwise
    : T extends object
      ? { [Key in keyof T]: Resolved<T[Key], Otherwise> }
      : T;

/** What the caller of a task or flow gets when its function returns a `Returned`. */
export type Outcome<Returned> = OutcomeOf<Awaited<Returned>>;

/** The same for a task, whose generator gives the values that it yielded. */
export type TaskOutcome<Returned> = OutcomeOf<Yielded<Awaited<Returned>>>;

type Yielded<T> = T extends Generator<infer Value, unknown, never> | AsyncGenerator<infer Value, unknown, never>
  ? Value[]
  : T;

type OutcomeOf<T> =
  T extends ResolvesTo<infer Value>
    ? Value
    : T extends ReadonlySet<ResolvesTo<infer Value>>
      ? Set<Value>
      : T extends readonly unknown[]
        ? { [Key in keyof T]: T[Key] extends ResolvesTo<infer Value> ? Value : AwaitedParts<T[Key]> }
        : AwaitedParts<T>;

type AwaitedParts<T> = [HoldsFutures<T>] extends [never]
  ? T
  : T extends PromiseLike<infer Value>
    ? Value
    : T extends ResolvesTo<unknown>
      ? T
      : { [Key in keyof T]: AwaitedParts<T[Key]> };
