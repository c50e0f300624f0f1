import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_128_GCM, DHKEM_X25519 } from 'hpkit';
import {
  decodeBinaryRequest,
  decodeBinaryResponse,
  encodeBinaryRequest,
  encodeBinaryResponse,
  openChunkedRequest,
  openRequest,
  openRequestAsync,
  parseKeyConfigs,
} from 'hpkit/ohttp';
import { decodeRequestStream, decodeResponseStream } from '../../dist/ohttp/bhttp/decode.js';
import { openChunked, openResponseChunks } from '../../dist/ohttp/messages/chunked.js';
import { sealChunks } from '../../dist/ohttp/messages/chunks.js';
import { labelsOf, ResponseSecret } from '../../dist/ohttp/messages/encapsulation.js';
import { SealedRequest } from '../../dist/ohttp/messages/whole.js';
import { Pieces } from '../../dist/ohttp/streams.js';
import { fromHex, toHex } from '../support/bytes.js';
import { needsVectors, readVectors } from '../support/vectors.js';
import { byteByByte, bytesOf, piecesOf } from './support.js';

function keyOf(vector) {
  const [config] = parseKeyConfigs(fromHex(vector.key_config));
  assert.equal(toHex(config.toBytes()), vector.key_config);
  return { config, privateKey: DHKEM_X25519.importPrivateKey(fromHex(vector.skR)) };
}

test('the request and the response of RFC 9458 open', needsVectors, async () => {
  const [vector] = readVectors('ohttp-rfc9458');
  const key = keyOf(vector);
  const message = fromHex(vector.encapsulated_request);
  for (const opened of [openRequest(key, message), await openRequestAsync(key, message)]) {
    assert.equal(toHex(opened.request), vector.request);
    assert.equal(toHex(opened.enc), vector.pkE);
  }

  // The vector has no input from which a sender's context could be made. The recipient's exports the same secret.
  const [suite] = key.config.suites;
  const context = suite.setupRecipient(key.privateKey, fromHex(vector.pkE), { info: fromHex(vector.info) });
  const sealed = new SealedRequest(
    message,
    new ResponseSecret(suite, context, fromHex(vector.pkE), labelsOf('message/bhttp')),
  );
  assert.equal(toHex(sealed.openResponse(fromHex(vector.encapsulated_response))), vector.response);
  assert.equal(
    toHex(sealed.openResponse(openRequest(key, message).sealResponse(fromHex(vector.response)))),
    vector.response,
  );
});

test("the chunked draft's request and response open, however they are cut", needsVectors, async () => {
  const [vector] = readVectors('ohttp-chunked');
  const key = keyOf(vector);
  for (const cut of [(bytes) => [bytes], byteByByte]) {
    const request = cut(fromHex(vector.encapsulated_request));
    const opened = await openChunkedRequest(key, request);
    assert.deepEqual((await piecesOf(opened.request)).map(toHex), vector.request_chunks.slice(0, -1));

    const candidates = [{ suite: key.config.suites[0], privateKey: key.privateKey }];
    const { secret } = await openChunked(new Pieces(request), () => candidates);
    const response = openResponseChunks(secret, new Pieces(cut(fromHex(vector.encapsulated_response))));
    assert.deepEqual((await piecesOf(response)).map(toHex), vector.response_chunks.slice(0, -1));
  }
});

test("the chunked draft's response is written byte for byte", needsVectors, async () => {
  const [vector] = readVectors('ohttp-chunked');
  const sealer = AES_128_GCM.sealer(fromHex(vector.aead_key), fromHex(vector.aead_nonce));
  const sealed = sealChunks(fromHex(vector.response_nonce), sealer, new Pieces(vector.response_chunks.map(fromHex)));
  assert.equal(toHex(await bytesOf(sealed)), vector.encapsulated_response);
});

test('the examples of RFC 9292 are read and written, whole and byte by byte', needsVectors, async () => {
  const vectors = readVectors('bhttp-rfc9292');
  assert.equal(vectors.length, 6);
  for (const { name, framing, encoded, padding, truncated, removable_trailing_bytes = 0, ...vector } of vectors) {
    const [decode, decodeStream, encode] =
      framing % 2
        ? [decodeBinaryResponse, decodeResponseStream, encodeBinaryResponse]
        : [decodeBinaryRequest, decodeRequestStream, encodeBinaryRequest];
    const message = { ...vector.message, content: fromHex(vector.message.content) };
    const bytes = fromHex(encoded);
    for (let removed = 0; removed <= removable_trailing_bytes; removed++) {
      assert.deepEqual(decode(bytes.subarray(0, bytes.length - removed)), message, name);
    }
    const { contentLength: _, ...streamed } = await decodeStream(new Pieces(byteByByte(bytes)));
    assert.deepEqual({ ...streamed, content: await bytesOf(streamed.content) }, message, name);

    const options = {
      framing: framing < 2 ? 'known-length' : 'indeterminate-length',
      padding: padding ? bytes.length : undefined,
      truncate: truncated,
    };
    assert.equal(toHex(encode(message, options)), encoded, name);
  }
});
