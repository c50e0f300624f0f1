import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import * as hpkit from 'hpkit';
import { setupDeterministicSender } from 'hpkit/testing';
import { backends, portable } from '../support/backends.js';
import { utf8 } from '../support/bytes.js';
import { psk } from '../support/modes.js';

const suite = hpkit.classicSuite;
const { kem, aead } = suite;
const key = kem.generateKey();
const sealed = suite.seal(key.publicKey, 'hello');
const { enc, ciphertext } = sealed;
const bytes = (length) => new Uint8Array(length).fill(1);
const sender = () => suite.setupSender(key.publicKey);
const recipient = () => suite.setupRecipient(key, enc);

const refused = (call, code, message = /./) => assert.rejects(async () => call(), { name: 'HpkeError', code, message });

/** Every call that takes the options of a setup, as a function of those options. */
const SETUP_CALLS = [
  ...['seal', 'sealAsync', 'sealInPlace'].map((name) => (options) => suite[name](key.publicKey, bytes(1), options)),
  ...['open', 'openAsync'].map((name) => (options) => suite[name](key, sealed, options)),
  (options) => suite.openInPlace(key, bytes(1), { enc, tag: bytes(16) }, options),
];
const CONTEXT_CALLS = [
  ...['setupSender', 'setupSenderAsync'].map((name) => (options) => suite[name](key.publicKey, options)),
  ...['setupRecipient', 'setupRecipientAsync'].map((name) => (options) => suite[name](key, enc, options)),
  (options) => suite.sendExport(key.publicKey, '', 1, options),
  (options) => suite.receiveExport(key, enc, '', 1, options),
  (options) => setupDeterministicSender(suite, key.publicKey, bytes(32), options),
];
const MESSAGE_CALLS = [
  ...['seal', 'sealAsync', 'sealInPlace'].map((name) => (options) => sender()[name](bytes(1), options)),
  ...['open', 'openAsync'].map((name) => (options) => recipient()[name](ciphertext, options)),
  (options) => recipient().openAt(0, ciphertext, options),
  (options) => recipient().openInPlace(bytes(1), bytes(16), options),
];

async function eachRefuses(calls, optionsList, message) {
  for (const call of calls)
    for (const options of optionsList) await refused(() => call(options), 'INVALID_ARGUMENT', message);
}

test('options must be a plain object', () =>
  eachRefuses(
    [...SETUP_CALLS, ...CONTEXT_CALLS, ...MESSAGE_CALLS],
    [
      null,
      'aad',
      0,
      [],
      bytes(4),
      new ArrayBuffer(4),
      Promise.resolve({}),
      new Map(),
      key,
      () => {},
      Object.create({ aad: 'x' }),
    ],
    /^options must be a plain object, got \w+$/,
  ));

test('an unknown option is refused by name', async () => {
  await eachRefuses([...SETUP_CALLS, ...CONTEXT_CALLS, ...MESSAGE_CALLS], [{ senderkey: key }], /got "senderkey"/);
  await eachRefuses(CONTEXT_CALLS, [{ aad: 'x' }], /may have info, psk, senderKey, got "aad"/);
  await eachRefuses(MESSAGE_CALLS, [{ info: 'x' }], /may have aad, got "info"/);
  await eachRefuses(MESSAGE_CALLS, [{ '\x1b[2J\n': 1 }], /got "\?\[2J\?"$/);
});

test('senderKey or psk that is present but undefined, and any null, is refused', async () => {
  await eachRefuses(
    [...SETUP_CALLS, ...CONTEXT_CALLS],
    [{ senderKey: undefined }, { psk: undefined }],
    /got undefined/,
  );
  await eachRefuses(
    [...SETUP_CALLS, ...CONTEXT_CALLS],
    [{ senderKey: null }, { psk: null }, { info: null }],
    /got null/,
  );
  await eachRefuses([...SETUP_CALLS, ...MESSAGE_CALLS], [{ aad: null }], /aad must be bytes or a string, got null/);
  assert.deepEqual(suite.open(key, sealed, { info: undefined, aad: undefined }), utf8('hello'));
});

test('a lone surrogate is refused, since it would encode as other text does', async () => {
  await eachRefuses(
    SETUP_CALLS,
    [{ info: '\ud800' }, { aad: 'a\udc00' }, { psk: { ...psk, id: '\ud800' } }],
    /lone surrogate/,
  );
  await refused(() => suite.seal(key.publicKey, '\ud83d'), 'INVALID_ARGUMENT', /lone surrogate/);
  await refused(() => sender().export('\ud83d', 1), 'INVALID_ARGUMENT', /lone surrogate/);
  assert.deepEqual(suite.open(key, suite.seal(key.publicKey, '😀', { info: 'é' }), { info: utf8('é') }), utf8('😀'));
});

test('a PSK has at least 32 bytes and an id, and is never text', async () => {
  const calls = [...SETUP_CALLS, ...CONTEXT_CALLS];
  await eachRefuses(
    calls,
    [{ psk: { id: 'a', key: bytes(31) } }, { psk: { id: 'a', key: bytes(0) } }],
    /psk.key must be 32 to/,
  );
  await eachRefuses(calls, [{ psk: { id: '', key: bytes(32) } }], /psk.id must be 1 to/);
  await eachRefuses(calls, [
    { psk: { key: bytes(32) } },
    { psk: { id: 'a' } },
    { psk: bytes(32) },
    { psk: { id: 'a', key: 'x'.repeat(32) } },
  ]);
});

test('senderKey with a KEM that has no Auth is UNSUPPORTED', async () => {
  for (const other of hpkit.kems.filter(({ supportsAuth }) => !supportsAuth)) {
    const otherSuite = new hpkit.Suite(other, suite.kdf, aead);
    const senderKey = other.generateKey();
    await refused(() => otherSuite.seal(senderKey.publicKey, '', { senderKey }), 'UNSUPPORTED', /no Auth mode/);
    await refused(() => otherSuite.open(senderKey, bytes(3), { senderKey: senderKey.publicKey }), 'UNSUPPORTED');
  }
});

test('an export-only suite exports, and refuses to seal or open', async () => {
  const exporting = new hpkit.Suite(kem, suite.kdf, hpkit.EXPORT_ONLY);
  const { enc, secret } = exporting.sendExport(key.publicKey, 'purpose', 40);
  assert.deepEqual(exporting.receiveExport(key, enc, 'purpose', 40), secret);
  assert.notDeepEqual(exporting.receiveExport(key, enc, 'another', 40), secret);
  for (const call of [
    () => exporting.seal(key.publicKey, ''),
    () => exporting.openAsync(key, bytes(2)),
    () => exporting.setupSender(key.publicKey).sealAsync(''),
    () => exporting.setupRecipient(key, enc).open(bytes(16)),
    () => exporting.setupRecipient(key, enc).replySealer(),
    () => hpkit.EXPORT_ONLY.sealer(bytes(0), bytes(0)),
  ]) {
    await refused(call, 'UNSUPPORTED', /export-only/);
  }
});

test('a wrong type in any position is INVALID_ARGUMENT, and never a TypeError', async () => {
  const detachedTag = { enc, tag: bytes(16) };
  const signatures = [
    [(...args) => new hpkit.Suite(...args), kem, suite.kdf, aead],
    ...['deriveKey', 'importPublicKey', 'importPrivateKey'].map((name) => [kem[name], bytes(32)]),
    [kem.encapsulate, key.publicKey],
    [kem.decapsulate, key, enc],
    ...['sealer', 'opener'].map((name) => [aead[name], bytes(32), bytes(12)]),
    ...[hpkit.findKem, hpkit.findKdf, hpkit.findAead].map((find) => [find, 1]),
    [hpkit.suiteFromIds, { kem: 32, kdf: 1, aead: 1 }],
    [setupDeterministicSender, suite, key.publicKey, bytes(32)],
    ...[
      [suite, ['seal', 'sealAsync', 'sealInPlace'], key.publicKey, bytes(1)],
      [suite, ['open', 'openAsync'], key, sealed],
      [suite, ['openInPlace'], key, bytes(1), detachedTag],
      [suite, ['setupSender', 'setupSenderAsync'], key.publicKey],
      [suite, ['setupRecipient', 'setupRecipientAsync'], key, enc],
      [suite, ['sendExport'], key.publicKey, '', 1],
      [suite, ['receiveExport'], key, enc, '', 1],
      [sender(), ['seal', 'sealAsync', 'sealInPlace', 'replyOpener'], bytes(32)],
      [sender(), ['export'], '', 1],
      [recipient(), ['export'], '', 1],
      [recipient(), ['open', 'openAsync'], ciphertext],
      [recipient(), ['openAt'], 0, ciphertext],
      [recipient(), ['openInPlace'], bytes(1), bytes(16)],
    ].flatMap(([owner, names, ...args]) => names.map((name) => [owner[name].bind(owner), ...args])),
  ];
  const impostors = [
    { ...kem },
    { [Symbol.toStringTag]: 'Uint8Array' },
    { [Symbol.toStringTag]: 'ArrayBuffer' },
    Object.create(Uint8Array.prototype),
  ];
  const wrong = [
    undefined,
    null,
    -1.5,
    true,
    1n,
    Symbol('s'),
    {},
    [1],
    () => {},
    Promise.resolve(),
    Object.create(null),
    ...impostors,
  ];
  for (const [call, ...args] of signatures) {
    for (const position of args.keys()) {
      for (const value of wrong) await refused(() => call(...args.with(position, value)), 'INVALID_ARGUMENT', /got /);
    }
  }
  await refused(() => suite.open(key, 'text'), 'INVALID_ARGUMENT', /got string/);
  await refused(() => suite.open(key, { enc, ciphertext: 'text' }), 'INVALID_ARGUMENT', /ciphertext must be bytes/);
  await refused(() => suite.sealInPlace(key.publicKey, new Uint16Array(1)), 'INVALID_ARGUMENT', /got Uint16Array/);
});

test('a transferred buffer does not pass for an empty one', async () => {
  const gone = bytes(8);
  structuredClone(gone.buffer, { transfer: [gone.buffer] });
  await eachRefuses(SETUP_CALLS, [{ aad: gone }, { info: gone.buffer }], /detached/);
});

const VIEWS = [Uint8Array, Uint16Array, Float64Array, DataView, runInNewContext('Uint8Array')];

/** A view of a buffer that has since shrunk. */
function shrunk(makeView, length = 8) {
  const buffer = new ArrayBuffer(64, { maxByteLength: 64 });
  const view = makeView(buffer);
  buffer.resize(length);
  return view;
}

test('a view that is out of bounds does not pass for an empty one', async () => {
  const views = [
    ...VIEWS.flatMap((View) => [shrunk((buffer) => new View(buffer, 8, 4)), shrunk((buffer) => new View(buffer, 16))]),
    shrunk((buffer) => Buffer.from(buffer, 0, 32)),
  ];
  for (const view of views) {
    const options = [{ aad: view }, { info: view }, { psk: { ...psk, id: view } }, { psk: { ...psk, key: view } }];
    await eachRefuses(SETUP_CALLS, options, /out of bounds/);
    const calls = [
      ...['seal', 'sealAsync'].map((name) => (input) => suite[name](key.publicKey, input)),
      ...['open', 'openAsync'].map((name) => (input) => suite[name](key, input)),
      ...['deriveKey', 'importPublicKey', 'importPrivateKey'].map((name) => (input) => kem[name](input)),
      (input) => sender().export(input, 1),
    ];
    await eachRefuses(calls, [view], /out of bounds/);
  }
  const inPlace = [(buffer) => sender().sealInPlace(buffer), (buffer) => recipient().openInPlace(buffer, bytes(16))];
  await eachRefuses(inPlace, [views[0]], /out of bounds/);
});

test('a view that is empty and in bounds is an empty message', () => {
  const views = VIEWS.flatMap((View) => [
    shrunk((buffer) => new View(buffer, 8)),
    shrunk((buffer) => new View(buffer), 0),
  ]);
  for (const view of [...views, shrunk((buffer) => buffer, 0)]) {
    assert.deepEqual(suite.open(key, suite.seal(key.publicKey, view, { aad: view })), new Uint8Array());
  }
});

test('the limits are those of the KDF', async () => {
  for (const kdf of hpkit.kdfs) {
    const limited = new hpkit.Suite(kem, kdf, aead);
    const context = limited.setupSender(key.publicKey);
    const longest = kdf.oneStage ? 65535 : 255 * kdf.hashLength;
    assert.equal(context.export('', longest).length, longest);
    assert.equal(context.export('', 0).length, 0);
    await refused(
      () => context.export('', longest + 1),
      'INVALID_ARGUMENT',
      new RegExp(`0 to ${longest}, got ${longest + 1}`),
    );

    for (const optionsOf of [
      (input) => ({ info: input }),
      (id) => ({ psk: { ...psk, id } }),
      (key) => ({ psk: { ...psk, key } }),
    ]) {
      const options = optionsOf(bytes(kdf.oneStage ? 65535 : 200_000));
      assert.deepEqual(limited.open(key, limited.seal(key.publicKey, 'x', options), options), utf8('x'));
      if (kdf.oneStage)
        await refused(
          () => limited.seal(key.publicKey, 'x', optionsOf(bytes(65536))),
          'INVALID_ARGUMENT',
          /65535 bytes, got 65536/,
        );
    }
    if (kdf.oneStage)
      await refused(
        () => limited.seal(key.publicKey, 'x', { info: 'é'.repeat(32768) }),
        'INVALID_ARGUMENT',
        /got 65536/,
      );
  }
  await refused(() => kem.deriveKey(bytes(31)), 'INVALID_ARGUMENT', /ikm must be 32 to/);
});

test('an input past 2,000,000,000 bytes is refused untouched', async () => {
  // Zeroed pages cost no memory until they are written.
  const huge = new Uint8Array(2_000_000_017);
  await eachRefuses(SETUP_CALLS, [{ aad: huge }, { info: huge }], /2000000000 bytes, got 2000000017/);
  for (const name of ['seal', 'sealAsync', 'sealInPlace'])
    await refused(() => suite[name](key.publicKey, huge), 'INVALID_ARGUMENT');
  await refused(() => recipient().open(huge), 'OPEN_FAILED');
  await refused(() => suite.openAsync(key, { enc, ciphertext: huge }), 'OPEN_FAILED');
});

test('a ciphertext past the limit is not copied while a call waits', async () => {
  const huge = new Uint8Array(2_000_000_017);
  const { classicSuite: waiting } = portable;
  const own = waiting.kem.importPrivateKey(key.toBytes());
  const opener = recipient();
  const before = process.memoryUsage().arrayBuffers;
  const calls = [
    opener.openAsync(bytes(16)),
    opener.openAsync(huge),
    waiting.openAsync(own, { enc, ciphertext: huge }),
  ];
  const growth = process.memoryUsage().arrayBuffers - before;
  await Promise.all(calls.map((call) => refused(() => call, 'OPEN_FAILED')));
  assert.ok(growth < 1e6, `${growth} bytes`);
});

for (const backend of backends) {
  test(`bytes come in any view and from any realm, on ${backend.name}`, async () => {
    const gcm = new backend.Suite(backend.DHKEM_X25519, backend.HKDF_SHA256, backend.AES_128_GCM);
    const expected = Uint8Array.of(3, 4, 5, 6);
    const within = Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8).buffer;
    const filled = (buffer) => {
      new Uint8Array(buffer).set(expected);
      return buffer;
    };
    const own = gcm.kem.importPrivateKey(runInNewContext('new Uint8Array(32).fill(1)'));
    for (const input of [
      new DataView(within, 2, 4),
      new Uint16Array(within, 2, 2),
      Buffer.from(expected),
      expected.buffer,
      filled(new SharedArrayBuffer(4)),
      filled(new ArrayBuffer(4, { maxByteLength: 8 })),
      runInNewContext('Uint8Array.of(3, 4, 5, 6)'),
      runInNewContext('Uint8Array.of(3, 4, 5, 6).buffer'),
    ]) {
      const context = gcm.setupSender(own.publicKey, Object.assign(runInNewContext('({})'), { info: input }));
      const series = [
        await context.sealAsync(input, { aad: input }),
        await context.sealAsync(input, { aad: input }),
        context.seal(input, { aad: input }),
      ];
      const opener = gcm.setupRecipient(own, context.enc, Object.assign(Object.create(null), { info: expected }));
      for (const one of series) assert.deepEqual(opener.open(one, { aad: expected }), expected);
    }
  });
}
