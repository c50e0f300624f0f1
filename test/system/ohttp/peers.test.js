import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { after, test } from 'node:test';
import { suiteFromIds } from 'hpkit';
import {
  decodeBinaryRequest,
  decodeBinaryResponse,
  encodeBinaryRequest,
  encodeBinaryResponse,
  OhttpClient,
  OhttpGateway,
} from 'hpkit/ohttp';
import { startDriver } from '../../interop/drivers.js';
import { CHUNKED_TYPE, GATEWAY, get, mockNetwork, newKey, post, RELAY, WHOLE_TYPE } from '../../ohttp/support.js';
import { crates } from './crates.js';

const driver = await startDriver(crates);
after(driver.stop);
const ask = async (...fields) => (await driver.ask(...fields))[0];

/** Longer than two chunks. */
const content = new Uint8Array(randomBytes(40_000));
const headers = [
  ['x-twice', '1'],
  ['x-twice', '2'],
];
const trailers = [['digest', 'd']];
const REQUEST = get({ method: 'POST', path: '/a?b', headers, content, trailers });
const RESPONSE = {
  informational: [{ status: 103, headers: [['link', '</a>']] }],
  status: 201,
  headers,
  content,
  trailers,
};

test('the crate bhttp reads and writes the same messages, in both framings', async () => {
  const framings = ['known-length', 'indeterminate-length'];
  for (const [message, encode, decode] of [
    [REQUEST, encodeBinaryRequest, decodeBinaryRequest],
    [RESPONSE, encodeBinaryResponse, decodeBinaryResponse],
  ]) {
    for (const framing of framings) {
      const ours = encode(message, { framing, padding: 256 });
      assert.deepEqual(await ask('recode', 'known-length', ours), encode(message));
      assert.deepEqual(decode(await ask('recode', 'indeterminate-length', ours)), message);
    }
  }
});

const SUITES = {
  X25519: { kem: 0x20, kdf: 1, aead: 1 },
  'X25519 with ChaCha20': { kem: 0x20, kdf: 1, aead: 3 },
  'P-256': { kem: 0x10, kdf: 1, aead: 1 },
  'X-Wing': { kem: 0x647a, kdf: 1, aead: 1 },
};

for (const [name, ids] of Object.entries(SUITES)) {
  for (const form of ['whole', 'chunked']) {
    const chunked = form === 'chunked';

    test(`our client and the crate's gateway understand each other: ${name}, ${form}`, async (t) => {
      let received;
      async function theirGateway(request) {
        received = decodeBinaryRequest(await ask(new Uint8Array(await request.arrayBuffer())));
        const type = request.headers.get('content-type').replace('-req', '-res');
        return new Response(await ask(encodeBinaryResponse(RESPONSE)), { headers: { 'content-type': type } });
      }
      mockNetwork(t, { 'relay.test': theirGateway });
      const keys = await ask('gateway', form, ids.kem, ids.kdf, ids.aead);
      const response = await new OhttpClient({ relay: RELAY, keys, chunked, date: false, padding: 1024 }).send(REQUEST);
      assert.deepEqual([received, response], [REQUEST, RESPONSE]);
    });

    // The crate's `ClientResponseState` has 16 bytes for the nonce, which is as long as the cipher's key.
    const skip = chunked && ids.aead !== 1 && "the crate's chunked client panics on a response nonce of 32 bytes";
    test(`the crate's client and our gateway understand each other: ${name}, ${form}`, { skip }, async () => {
      const handle = (request) => new Response(request.body, { status: 201, headers: { 'x-url': request.url } });
      const gateway = new OhttpGateway({ keys: [newKey(suiteFromIds(ids))], handle, padding: 1024 });
      const keys = new Uint8Array(await (await gateway.fetch(new Request(GATEWAY))).arrayBuffer());
      const sealed = await ask('client', form, keys, encodeBinaryRequest(REQUEST));
      const outer = await post(gateway, sealed, chunked ? CHUNKED_TYPE : WHOLE_TYPE);
      const response = decodeBinaryResponse(await ask(new Uint8Array(await outer.arrayBuffer())));
      assert.deepEqual(response, {
        informational: [],
        status: 201,
        headers: [['x-url', 'https://api.test/a?b']],
        content,
        trailers: [],
      });
    });
  }
}
