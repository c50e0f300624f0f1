// The add-on's own checks, with nothing of hpkit before them.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { launchers, loadBinding, run } from './support.js';

const addon = loadBinding();
const { Aes128Gcm } = addon.Aead;
const bytes = (length) => new Uint8Array(length);
const refuses = (call, message) => assert.throws(call, { code: 'InvalidArg', message });

for (const [name, launcher] of Object.entries(launchers())) {
  test(`generated arguments crash nothing and write only to themselves, in ${name}`, () => {
    const { status, signal, stdout, stderr } = run([
      ...launcher,
      fileURLToPath(new URL('fuzz-boundary.js', import.meta.url)),
    ]);
    assert.deepEqual({ status, signal }, { status: 0, signal: null }, stderr);
    for (const [call, { returned, threw }] of Object.entries(JSON.parse(stdout))) {
      assert.ok(returned >= 10 && threw >= 10, `${call} returned ${returned} times and threw ${threw} times`);
    }
  });
}

test('a frame must have room for every field', () => {
  const { X25519, P521 } = addon.Curve;
  const { MlKem768 } = addon.MlKem;
  const calls = [
    [7, (frame) => addon.random(frame, 7)],
    [5 + 9 + 48, (frame) => addon.hmac(addon.Hash.Sha384, frame, 5, 9)],
    [5 + 200, (frame) => addon.digest(addon.Sponge.Shake128, frame, 5, 200)],
    [16 + 12 + 3, (frame) => addon.seal(Aes128Gcm, frame, 3, bytes(1), bytes(17))],
    [16 + 12 + 3 + 16, (frame) => addon.sealInPlace(Aes128Gcm, frame, 3, bytes(1))],
    [16 + 12 + 3 + 16, (frame) => addon.open(Aes128Gcm, frame, 3, bytes(1), bytes(1))],
    [66 + 133, (frame) => addon.generateKey(P521, frame)],
    [32 + 32, (frame) => addon.publicKey(X25519, frame)],
    [66 + 133 + 66, (frame) => addon.agree(P521, frame)],
    [67 + 133, (frame) => addon.decodePoint(P521, frame, 67)],
    [64 + 1184 + 2400, (frame) => addon.expandSeed(MlKem768, frame)],
    [1184, (frame) => addon.checkModulus(MlKem768, frame)],
    [1184 + 32 + 32 + 1088, (frame) => addon.encapsulate(MlKem768, frame)],
    [1088 + 2400 + 32, (frame) => addon.decapsulate(MlKem768, frame)],
  ];
  for (const [length, call] of calls) {
    call(bytes(length));
    refuses(() => call(bytes(length - 1)), 'the frame is too short');
  }
});

test('an output must have its exact length', () => {
  for (const length of [0, 15, 19, 21]) {
    refuses(() => addon.seal(Aes128Gcm, bytes(44), 0, bytes(4), bytes(length)), /wrong length/);
    refuses(() => addon.open(Aes128Gcm, bytes(44), 0, bytes(20), bytes(length)), /wrong length/);
  }
});

test('an output may touch another argument, and may not overlap it', () => {
  const memory = bytes(100);
  const seal = (...ranges) => {
    const [frame, plaintext, output] = ranges.map((range) => memory.subarray(...range));
    addon.seal(Aes128Gcm, frame, 0, plaintext, output);
  };
  seal([0, 28], [28, 38], [38, 64]);
  seal([0, 28], [40, 40], [38, 54]);
  refuses(() => seal([0, 28], [29, 39], [38, 64]), /overlaps/);
  refuses(() => seal([0, 28], [27, 37], [38, 64]), /overlaps/);
  refuses(() => seal([0, 28], [90, 100], [27, 53]), /overlaps/);
  refuses(() => addon.sealInPlace(Aes128Gcm, memory, 0, memory.subarray(99)), /overlaps/);
  refuses(() => addon.open(Aes128Gcm, bytes(44), 0, memory, memory), /overlaps/);
});

test('only a Uint8Array of unshared memory is taken', () => {
  refuses(() => addon.random(new Uint8Array(new SharedArrayBuffer(8)), 8), /not shared/);
  for (const other of [new Uint16Array(8), new ArrayBuffer(8), new DataView(new ArrayBuffer(8)), addon]) {
    refuses(() => addon.random(other, 8), /Uint8Array/);
  }
});

test('a resized array has its present length, and a detached one has none', () => {
  const buffer = new ArrayBuffer(32, { maxByteLength: 64 });
  const [tracking, fixed] = [new Uint8Array(buffer), new Uint8Array(buffer, 0, 32)];
  buffer.resize(16);
  addon.random(tracking, 16);
  refuses(() => addon.random(tracking, 17), /too short/);
  refuses(() => addon.random(fixed, 1), /too short/);
  structuredClone(buffer, { transfer: [buffer] });
  refuses(() => addon.random(tracking, 1), /too short/);
});

test('a NIST scalar out of range is refused, and not reduced', () => {
  for (const fill of [0, 0xff]) {
    refuses(() => addon.publicKey(addon.Curve.P256, bytes(97).fill(fill)), /out of range/);
  }
});
