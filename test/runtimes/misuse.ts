// Compiled against the installed package, never run: each misuse must be a type error.

import { classicSuite as suite } from 'hpkit';

const key = suite.kem.generateKey();
const sealed = suite.seal(key.publicKey, 'text', { info: 'info', senderKey: key });

// A plaintext must be accepted wherever the runtime takes bytes.
export const body = new Response(suite.open(key, sealed, { info: 'info', senderKey: key.publicKey }));

// @ts-expect-error A message is sealed to a public key.
suite.seal(key, 'text');
// @ts-expect-error It is opened with a private one.
suite.open(key.publicKey, sealed);
// @ts-expect-error A sender cannot open.
suite.setupSender(key.publicKey).open(sealed.ciphertext);
// @ts-expect-error A PSK travels with its id.
suite.seal(key.publicKey, 'text', { psk: { key: new Uint8Array(32) } });
// @ts-expect-error `aad` belongs to a message, not to a context.
suite.setupSender(key.publicKey, { aad: 'aad' });
