import { EMPTY } from '../base/bytes.js';

/** Takes bytes cut anywhere and gives them back cut to order. Only a piece that spans two inputs is copied. */
export class Cutter {
  #input = EMPTY;
  #carry = EMPTY;
  #carried = 0;

  /** Call `take` until it has nothing more to give; after that, `input` is the caller's again. */
  feed(input: Uint8Array): void {
    this.#input = input;
  }

  /** The next `length` bytes, good until the next call. After `undefined`, ask for the same length again. */
  take(length: number): Uint8Array | undefined {
    const part = this.#input.subarray(0, length - this.#carried);
    this.#input = part.length < this.#input.length ? this.#input.subarray(part.length) : EMPTY;
    if (part.length === length) return part;

    this.#reserve(this.#carried + part.length, length);
    this.#carry.set(part, this.#carried);
    this.#carried += part.length;
    return this.#carried === length ? this.takeRest() : undefined;
  }

  /** What the last `take` found too short. */
  takeRest(): Uint8Array {
    const rest = this.#carry.subarray(0, this.#carried);
    this.#carried = 0;
    return rest;
  }

  /** Grows with the bytes that have come, and not with a length that they merely claim. */
  #reserve(needed: number, most: number): void {
    if (needed <= this.#carry.length) return;
    const larger = new Uint8Array(Math.min(2 * needed, most));
    larger.set(this.#carry.subarray(0, this.#carried));
    this.#carry = larger;
  }
}
