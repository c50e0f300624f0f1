import fc from 'fast-check';

// Every run draws the same cases, unless HPKIT_SEED asks for others. HPKIT_RUNS multiplies their number.
const seed = Number(process.env.HPKIT_SEED ?? 9180);
const scale = Number(process.env.HPKIT_RUNS ?? 1);

export { fc };

/** Checks that `predicate`, which may be asynchronous, passes on `runs` draws from the `arbitraries`. */
export const forAll = (arbitraries, runs, predicate) =>
  fc.assert(
    fc.asyncProperty(...arbitraries, async (...values) => predicate(...values)),
    { seed, numRuns: Math.ceil(runs * scale) },
  );

export const bytesOf = (minLength, maxLength = minLength) => fc.uint8Array({ minLength, maxLength, size: 'max' });

/** One of the valid `samples` after a few random edits, which gets further into a parser than noise does. */
export function mutationsOf(samples) {
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x3f, 0x7f, 0x80, 0xc0, 0xff), fc.nat(255));
  const edit = fc.record({
    at: fc.nat(1 << 20),
    remove: fc.constantFrom(0, 1, 1, 1, 2, 8, 1 << 20),
    insert: fc.array(byte, { maxLength: 3 }),
    keepLength: fc.boolean(),
  });
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 4 }))
    .map(([sample, edits]) => {
      const bytes = [...sample];
      for (const { at, remove, insert, keepLength } of edits) {
        bytes.splice(at % (bytes.length + 1), keepLength ? insert.length : remove, ...insert);
      }
      return Uint8Array.from(bytes);
    });
}
