// Calls each function of the add-on with generated arguments. It is a program of its own, so that every runtime can
// run it and a crash is seen as one. It prints how many calls of each function returned, and how many threw.

import assert from 'node:assert/strict';
import { fc, forAll } from '../support/property.js';
import { loadBinding } from './support.js';

const addon = loadBinding();

/** Each function's parameters: an algorithm's number, a frame, another array, or a length. */
const SIGNATURES = {
  random: 'frame length',
  hmac: 'algorithm frame length length',
  digest: 'algorithm frame length length',
  seal: 'algorithm frame length array array',
  sealInPlace: 'algorithm frame length array',
  open: 'algorithm frame length array array',
  generateKey: 'algorithm frame',
  publicKey: 'algorithm frame',
  agree: 'algorithm frame',
  decodePoint: 'algorithm frame length',
  expandSeed: 'algorithm frame',
  checkModulus: 'algorithm frame',
  encapsulate: 'algorithm frame',
  decapsulate: 'algorithm frame',
};
const functions = Object.keys(addon).filter((name) => typeof addon[name] === 'function');
assert.deepEqual(functions.sort(), Object.keys(SIGNATURES).sort());

const ARENA_LENGTH = 16_384;
const NOISE = Uint8Array.from({ length: ARENA_LENGTH }, (_, i) => Math.imul(i + 1, 0x9e3779b1) >>> 24);

/** Arrays that have lost some or all of their memory. */
function damaged(how, length) {
  const buffer = new ArrayBuffer(length + 8, { maxByteLength: length + 64 });
  const view = how === 'shrunk, and tracking' ? new Uint8Array(buffer, 4) : new Uint8Array(buffer, 8, length);
  if (how === 'detached') structuredClone(buffer, { transfer: [buffer] });
  else buffer.resize(length >> 1);
  return view;
}

let sideEffects = 0;
const STRANGERS = [
  undefined,
  null,
  'text',
  1n,
  Symbol('symbol'),
  [1, 2, 3],
  () => {},
  { length: 64, byteLength: 64, valueOf: () => ++sideEffects },
  new ArrayBuffer(64),
  new DataView(new ArrayBuffer(64)),
  new Uint32Array(64),
  new Float64Array(64),
  new (globalThis.Float16Array ?? Int16Array)(64),
  new Proxy(new Uint8Array(64), { get: () => ++sideEffects }),
  Object.create(Uint8Array.prototype),
  new Uint8Array(new SharedArrayBuffer(8192)),
  addon,
];

// Each arbitrary gives a function from the arena to the argument. All sound arrays are views of that one arena, so
// some of them overlap, and whatever a call writes outside them shows.
const constant = (arbitrary) => arbitrary.map((value) => () => value);
const stranger = constant(fc.constantFrom(...STRANGERS));
const mostly = (usual, ...others) => fc.oneof({ arbitrary: usual, weight: 12 }, ...others, stranger);
const arrayOf = (lengths) =>
  mostly(
    fc.tuple(fc.integer({ min: 1, max: 8000 }), lengths).map(
      ([offset, length]) =>
        (arena) =>
          arena.subarray(offset, offset + length),
    ),
    fc
      .tuple(fc.constantFrom('detached', 'shrunk', 'shrunk, and tracking'), lengths)
      .map((damage) => () => damaged(...damage)),
  );
const oddNumber = constant(fc.constantFrom(-1, 0.5, 2 ** 31, 2 ** 32 - 1, 2 ** 32, 2 ** 53, Number.NaN, Infinity));
const PARAMETERS = {
  algorithm: mostly(constant(fc.nat(3)), oddNumber),
  length: mostly(constant(fc.oneof(fc.constantFrom(0, 1, 32, 33, 65), fc.nat(400))), oddNumber),
  frame: arrayOf(fc.oneof(fc.nat(80), fc.nat(400), fc.nat(8000))),
  array: arrayOf(fc.constantFrom(0, 1, 16, 17, 32)),
};

const counts = {};
for (const [name, signature] of Object.entries(SIGNATURES)) {
  counts[name] = { returned: 0, threw: 0 };
  const parameters = signature.split(' ').map((kind) => PARAMETERS[kind]);
  await forAll(parameters, 1000, (...makers) => {
    const arena = NOISE.slice();
    const args = makers.map((make) => make(arena));
    try {
      addon[name](...args);
      counts[name].returned++;
    } catch (error) {
      // A panic has this code, and means that a check is missing.
      assert.notEqual(error.code, 'GenericFailure', error.message);
      counts[name].threw++;
    }
    for (const view of args.filter((arg) => ArrayBuffer.isView(arg) && arg.buffer === arena.buffer)) {
      view.set(NOISE.subarray(view.byteOffset, view.byteOffset + view.length));
    }
    assert.equal(Buffer.compare(arena, NOISE), 0, `${name} wrote outside its arguments`);
    assert.equal(sideEffects, 0, `${name} ran JavaScript`);
  });
}
console.log(JSON.stringify(counts));
