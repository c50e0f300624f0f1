// The protocol is written once, as generators that yield wherever a primitive might wait.
// A synchronous call drives them with `runNow`, and an asynchronous call with `runEagerly`.

/** Work that can be done at once, and perhaps in a better way for a caller who can wait. */
export interface Operation<T> {
  now(): T;
  /** Reads its inputs before it returns. */
  later?(): T | Promise<T>;
}

export type Steps<T> = Generator<Operation<unknown>, T, unknown>;

/** Not by `instanceof`: Zone.js replaces the global class, and WebCrypto's promises may be another realm's. */
export const isPromise = <T>(value: T | Promise<T>): value is Promise<T> =>
  typeof (value as Promise<T> | undefined)?.then === 'function';

export function* perform<T>(operation: Operation<T>): Steps<T> {
  return (yield operation) as T;
}

/** An operation's result or error goes back to the step that asked for it, as with `await`. */
function run<T>(steps: Steps<T>, canWait: boolean, step = steps.next()): T | Promise<T> {
  while (!step.done) {
    let result: unknown;
    try {
      result = canWait && step.value.later ? step.value.later() : step.value.now();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    if (canWait && isPromise(result)) {
      return result.then(
        (value) => run(steps, true, steps.next(value)),
        (error) => run(steps, true, steps.throw(error)),
      );
    }
    step = steps.next(result);
  }
  return step.value;
}

export const runNow = <T>(steps: Steps<T>): T => run(steps, false) as T;

/** Returns a promise only if an operation really waits. */
export const runEagerly = <T>(steps: Steps<T>): T | Promise<T> => run(steps, true);
