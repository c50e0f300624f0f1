// The protocol is written once, as generators that yield wherever a primitive might wait.
// A synchronous call drives them with `runNow`, an asynchronous one with `runEagerly`.

/** Work that can be done at once, and perhaps in a better way by a caller who can wait. */
export interface Operation<T> {
  now(): T;
  later?(): T | Promise<T>;
}

export type Steps<T> = Generator<Operation<unknown>, T, unknown>;

/** Not by `instanceof`: Zone.js replaces the global class, and WebCrypto's promises may be another realm's. */
export const isPromise = <T>(value: T | Promise<T>): value is Promise<T> =>
  typeof (value as Promise<T> | undefined)?.then === 'function';

export function* perform<T>(operation: Operation<T>): Steps<T> {
  return (yield operation) as T;
}

export function runNow<T>(steps: Steps<T>): T {
  let step = steps.next();
  while (!step.done) step = steps.next(step.value.now());
  return step.value;
}

/** Returns a promise only if an operation really waits. */
export function runEagerly<T>(steps: Steps<T>, input?: unknown): T | Promise<T> {
  let step = steps.next(input);
  while (!step.done) {
    const result = step.value.later ? step.value.later() : step.value.now();
    if (isPromise(result)) return result.then((value) => runEagerly(steps, value));
    step = steps.next(result);
  }
  return step.value;
}
