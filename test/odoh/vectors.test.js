import assert from 'node:assert/strict';
import { test } from 'node:test';
import { suiteFromIds } from 'hpkit';
import { encodeConfigs, OdohConfig, openQuery, openQueryAsync, parseConfigs, queryKeyId } from 'hpkit/odoh';
import { SealedQuery } from '../../dist/odoh/messages.js';
import { concat, fromHex, toHex, utf8 } from '../support/bytes.js';
import { needsVectors, readVectors } from '../support/vectors.js';

const uint16 = (value) => Uint8Array.of(value >> 8, value);

function* publishedKeys() {
  for (const vector of readVectors('odoh')) {
    const suite = suiteFromIds({ kem: vector.kem_id, kdf: vector.kdf_id, aead: vector.aead_id });
    const privateKey = suite.kem.deriveKey(fromHex(vector.public_key_seed));
    assert.equal(vector.transactions.length, 16);
    yield { ...vector, suite, key: { config: new OdohConfig(suite, privateKey.publicKey), privateKey } };
  }
}

test('configs and key ids match the published ones', needsVectors, () => {
  for (const { key, odohconfigs, key_id } of publishedKeys()) {
    assert.equal(toHex(encodeConfigs([key.config])), odohconfigs);
    assert.equal(toHex(key.config.keyId), key_id);
  }
});

test("a public target's configs parse", needsVectors, () => {
  for (const vector of readVectors('odoh-configs')) {
    const [{ suite, publicKey, keyId }] = parseConfigs(fromHex(vector.odohconfigs));
    assert.deepEqual([suite.kem.id, suite.kdf.id, suite.aead.id], [vector.kem_id, vector.kdf_id, vector.aead_id]);
    assert.equal(toHex(publicKey.toBytes()), vector.public_key);
    assert.equal(toHex(keyId), vector.key_id);
  }
});

test('the target opens the published queries', needsVectors, async () => {
  for (const { key, key_id, transactions } of publishedKeys()) {
    for (const { obliviousQuery, query } of transactions) {
      assert.equal(toHex(queryKeyId(fromHex(obliviousQuery))), key_id);
      assert.equal(toHex(openQuery(key, fromHex(obliviousQuery)).dnsMessage), query);
      assert.equal(toHex((await openQueryAsync(key, fromHex(obliviousQuery))).dnsMessage), query);
    }
  }
});

test("the client opens the published responses, and the target's own to the same queries", needsVectors, () => {
  for (const { key, suite, transactions } of publishedKeys()) {
    for (const {
      obliviousQuery,
      obliviousResponse,
      query,
      queryPaddingLength,
      response,
      responsePaddingLength,
    } of transactions) {
      // The client's ephemeral key is not published, but the recipient's context exports the same secrets.
      const enc = fromHex(obliviousQuery).subarray(37, 69);
      const recipient = suite.setupRecipient(key.privateKey, enc, { info: utf8('odoh query') });
      const context = { enc, seal: () => new Uint8Array(16), export: recipient.export.bind(recipient) };
      const padding = [uint16(queryPaddingLength), new Uint8Array(queryPaddingLength)];
      const sent = new SealedQuery(key.config, context, concat(uint16(query.length / 2), fromHex(query), ...padding));
      assert.equal(toHex(sent.openResponse(fromHex(obliviousResponse))), response);

      const ours = openQuery(key, fromHex(obliviousQuery)).sealResponse(fromHex(response), {
        padding: responsePaddingLength,
      });
      assert.equal(ours.length, obliviousResponse.length / 2);
      assert.equal(toHex(sent.openResponse(ours)), response);
    }
  }
});
