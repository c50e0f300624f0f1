import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_128_GCM, DHKEM_P256, HKDF_SHA256, Suite } from 'hpkit';
import {
  decodeBinaryRequest,
  decodeBinaryResponse,
  encodeBinaryRequest,
  encodeBinaryResponse,
  encodeKeyConfigs,
  OhttpError,
  OhttpGateway,
  openChunkedRequest,
  parseKeyConfigs,
  sealChunkedRequest,
} from 'hpkit/ohttp';
import { decodeRequestStream, decodeResponseStream } from '../../dist/ohttp/bhttp/decode.js';
import { Pieces } from '../../dist/ohttp/streams.js';
import { ask, bytesOf, get, newKey, text } from '../ohttp/support.js';
import { utf8 } from '../support/bytes.js';
import { fc, forAll, mutationsOf } from '../support/property.js';

const key = newKey();
const SECTIONS = {
  headers: { host: 'a.test', 'content-length': '5', cookie: 'a=1' },
  content: 'hello',
  trailers: { t: 'x' },
};
const inBothFramings = (encode, message) =>
  ['known-length', 'indeterminate-length'].map((framing) => encode(message, { framing }));
const REQUESTS = inBothFramings(encodeBinaryRequest, get({ method: 'POST', ...SECTIONS }));
const RESPONSES = inBothFramings(encodeBinaryResponse, {
  informational: [{ status: 103, headers: { a: 'b' } }],
  status: 200,
  ...SECTIONS,
});

/** The result, or the code of the `OhttpError`. Any other error fails the test. */
async function outcome(work) {
  try {
    return await work();
  } catch (error) {
    if (error instanceof OhttpError) return error.code;
    throw error;
  }
}

const cutEvery = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));

for (const [kind, samples, decode, decodeStream, encode] of [
  ['request', REQUESTS, decodeBinaryRequest, decodeRequestStream, encodeBinaryRequest],
  ['response', RESPONSES, decodeBinaryResponse, decodeResponseStream, encodeBinaryResponse],
]) {
  test(`a spoilt Binary HTTP ${kind} is read alike whole and in pieces, and what is read can be written`, () =>
    forAll([mutationsOf(samples), fc.integer({ min: 1, max: 40 })], 300, async (bytes, size) => {
      const whole = await outcome(() => decode(bytes));
      const streamed = await outcome(async () => {
        const { contentLength: _, ...message } = await decodeStream(new Pieces(cutEvery(bytes, size)));
        return { ...message, content: await bytesOf(message.content) };
      });
      assert.deepEqual(streamed, whole);
      if (typeof whole !== 'string') assert.deepEqual(decode(encode(whole)), whole);
    }));
}

test('spoilt keys are refused, or are keys that can be written again', () => {
  const configs = [key.config, newKey(new Suite(DHKEM_P256, HKDF_SHA256, AES_128_GCM)).config];
  return forAll([mutationsOf([encodeKeyConfigs(configs), key.config.toBytes()])], 300, async (bytes) => {
    const parsed = await outcome(() => encodeKeyConfigs(parseKeyConfigs(bytes)));
    if (typeof parsed === 'string') assert.match(parsed, /^(INVALID_CONFIGS|NO_USABLE_CONFIG)$/);
    else assert.deepEqual(encodeKeyConfigs(parseKeyConfigs(parsed)), parsed);
  });
});

test('a spoilt chunked request gives an error or all of its plaintext', async () => {
  const sample = await bytesOf((await sealChunkedRequest(key.config, [utf8('one'), utf8('two')])).message);
  await forAll([mutationsOf([sample]), fc.integer({ min: 1, max: 60 })], 150, async (bytes, size) => {
    const result = await outcome(async () =>
      text(await bytesOf((await openChunkedRequest(key, cutEvery(bytes, size))).request)),
    );
    assert.match(result, /^(onetwo|INVALID_MESSAGE|UNKNOWN_KEY|TOO_LARGE)$/);
  });
});

test('whatever is sealed to a gateway gets a sealed answer, and never a 500', () => {
  const gateway = new OhttpGateway({
    keys: [key],
    handle: async (request) => new Response(await request.arrayBuffer()),
  });
  return forAll([mutationsOf(REQUESTS)], 150, async (bytes) => {
    assert.ok([200, 400, 413].includes((await ask(gateway, key.config, bytes)).status));
  });
});
