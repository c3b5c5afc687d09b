/*
 * The one place that reaches into the SDK's workflow state. A journal replay must give the flow its old clock and
 * random numbers, however it reads them (`Date`, `Math.random`, `uuid4`), and the SDK has no public way to set those.
 */
import type { PayloadConverter } from '@temporalio/common';
import { largeBase64 } from '../../src/core/values/base64.js';
import { useLeanConverter } from '../../src/core/values/payload-converter.js';
import { digestLanes } from '../../src/util/digest.js';

interface Activator {
  now: number;
  payloadConverter: PayloadConverter;
  workflowSandboxDestructors: (() => void)[];
}

const activator = (): Activator => (globalThis as unknown as Record<string, Activator>).__TEMPORAL_ACTIVATOR__!;

/** Sets the clock until the returned function is called, which must be within this activation. */
export function setClock(time: number): () => void {
  const { now } = activator();
  activator().now = time;
  return () => {
    activator().now = now;
  };
}

/** For this run alone. The SDK's converter is shared among runs, and a change to it would keep this one in memory. */
export function makeLargeValuesLean(): void {
  useLeanConverter(activator());
  largeBase64.sources = new WeakMap();
}

/** Calls `release` when the worker drops its copy of this run. */
export function whenEvicted(release: () => void): void {
  activator().workflowSandboxDestructors.push(release);
}

/** Makes the run's random numbers depend on `seed` alone. The generator is sfc32. */
export function seedRandom(seed: string): void {
  let [a, b, c, counter] = digestLanes(seed);
  const next = (): number => {
    const output = (((a + b) | 0) + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + output) | 0;
    return output >>> 0;
  };
  const random = (): number => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
  Object.defineProperty(activator(), 'random', { get: () => random, set() {} });
}

/**
 * For every promise, the SDK captures and maps a stack with `new globalThis.Error()`, for its stack trace query. That
 * is most of what a step costs, and a flow's stack shows only the engine. So the hook gets an Error with no stack,
 * while all code in the bundle keeps the real one, which the bundle has bound.
 */
export function skipPromiseStacks(): void {
  const real = Error;
  function Stackless(...args: unknown[]): unknown {
    const isHook = args.length === 0 && new.target === Stackless;
    return isHook ? Object.create(real.prototype) : Reflect.construct(real, args, new.target ?? Stackless);
  }
  Stackless.prototype = real.prototype;
  globalThis.Error = Object.setPrototypeOf(Stackless, real) as ErrorConstructor;
  // A bundle that has not bound it, such as the plugin's, must keep the real one.
  if (Error !== real) globalThis.Error = real;
}
