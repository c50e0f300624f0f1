// Public keys as SSH and the cloud providers give them out.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DHKEM_P256, DHKEM_P384, DHKEM_P521, MLKEM768, MLKEM768_X25519, MLKEM1024 } from 'hpkit';
import { readPrivateKey, readPublicKey, toDer, toJwk, toPem } from 'hpkit/keys';
import { assertSameKey, keyOf, nodeKeyPair, refusal, sshLine } from '../support/keys.js';

const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const nistKeys = [DHKEM_P256, DHKEM_P384, DHKEM_P521].map((kem) => keyOf(kem).publicKey);
const [p256, p384] = nistKeys;

test('an SSH key is read from a .pub, authorized_keys or known_hosts file', () => {
  for (const key of nistKeys) {
    const line = sshLine(key);
    for (const text of [
      line,
      `# ${sshLine(keyOf(DHKEM_P256, 1).publicKey)}\r\nfrom="10.0.0.1",no-pty ${line}\r\n`,
      `[host]:22 ${line}`,
    ]) {
      assertSameKey(readPublicKey(text), key);
    }
  }
});

test('an SSH key that is damaged, or not alone, is refused', () => {
  for (const [text, message] of [
    [sshLine(p256).slice(0, 100), /SSH public key is damaged/],
    [sshLine(p384, 256), /must be 65 bytes/],
    [`${sshLine(p256)}\n${sshLine(p384)}`, /several different keys/],
  ]) {
    assert.throws(() => readPublicKey(text), refusal('INVALID_KEY', message));
  }
  assert.throws(() => readPrivateKey(sshLine(p256)), refusal('INVALID_KEY', /only a public key/));
});

const SSH_ED25519 = 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5';

test('an SSH key that is marked @revoked is never used', () => {
  const revoked = `@revoked * ${sshLine(p256)}`;
  for (const text of [revoked, `\t${revoked}\r\n`, `host ${sshLine(p256)}\n${revoked}`, `${revoked}\n${SSH_ED25519}`]) {
    assert.throws(() => readPublicKey(text), refusal('INVALID_KEY', /marked @revoked/));
  }
  assertSameKey(readPublicKey(`${revoked}\nhost ${sshLine(p384)}`), p384);
  assertSameKey(readPublicKey(`${sshLine(p256).trim()} not @revoked yet`), p256);
});

test('keys that HPKE cannot use are passed over in a JWK Set, an SSH file and a PEM file', () => {
  const { publicKey: ed25519 } = nodeKeyPair('ed25519');
  const foreign = [ed25519.export({ format: 'jwk' }), { kty: 'RSA' }, { kty: 'oct' }, { kty: 'new' }];
  const signing = { ...toJwk(p384), use: 'sig' };
  assertReads({ keys: [...foreign, signing, toJwk(p256)] }, p256);
  assertReads({ keys: [signing] }, p384);
  assert.throws(() => readPublicKey({ keys: foreign }), refusal('UNSUPPORTED', /^Ed25519/));
  assert.throws(() => readPublicKey({ keys: [signing, { kty: 'RSA', use: 'enc' }] }), refusal('UNSUPPORTED', /^RSA/));
  assertSameKey(readPublicKey(`host ${SSH_ED25519}\nhost ${sshLine(p256)}`), p256);
  assertSameKey(readPublicKey(ed25519.export({ format: 'pem', type: 'spki' }) + toPem(p256)), p256);
});

function assertReads(reply, key) {
  for (const input of [reply, JSON.stringify(reply, undefined, 2)]) assertSameKey(readPublicKey(input), key);
}

test('the replies of AWS, Google and Azure are read as JSON, and as their SDKs return them', () => {
  for (const key of nistKeys) {
    assertReads({ KeyId: 'arn:aws:kms:…', PublicKey: base64(toDer(key)), KeyUsage: 'KEY_AGREEMENT' }, key);
    assertSameKey(readPublicKey({ $metadata: {}, PublicKey: toDer(key) }), key);

    assertReads({ pem: toPem(key), algorithm: 'EC_SIGN_P256_SHA256', pemCrc32c: '1', publicKey: null }, key);
    assertReads({ pem: '', publicKey: { data: base64(toPem(key)) }, publicKeyFormat: 'PEM' }, key);

    const jwk = { ...toJwk(key), kid: 'https://ours.vault.azure.net/keys/hpke/1' };
    assertReads({ key: { ...jwk, kty: 'EC-HSM' }, attributes: { enabled: true } }, key);
    assertReads({ ...jwk, d: null, n: null }, key);
    const [x, y] = [jwk.x, jwk.y].map((text) => Buffer.from(text, 'base64url'));
    assertSameKey(readPublicKey({ key: { ...jwk, x, y, d: undefined }, name: 'hpke' }), key);
  }
});

test("Google's post-quantum keys are raw bytes beside the name or the number of their KEM", () => {
  for (const [algorithm, kem] of [
    ['ML_KEM_768', MLKEM768],
    [47, MLKEM768],
    ['ML_KEM_1024', MLKEM1024],
    ['48', MLKEM1024],
    [48, MLKEM1024],
    ['KEM_XWING', MLKEM768_X25519],
    [63, MLKEM768_X25519],
  ]) {
    const { publicKey } = keyOf(kem);
    assertReads({ algorithm, publicKey: { data: base64(publicKey.toBytes()) } }, publicKey);
    assertSameKey(readPublicKey({ algorithm, publicKey: { data: Buffer.from(publicKey.toBytes()) } }), publicKey);
  }
});

test('a reply with a key that cannot be used says why', () => {
  const PublicKey = base64(toDer(p256));
  for (const [reply, code, message, options] of [
    [{ PublicKey: PublicKey.slice(0, 80) }, 'INVALID_KEY', /KMS reply is not SPKI/],
    [{ PublicKey }, 'INVALID_KEY', /expected a key of P-384/, { kem: DHKEM_P384 }],
    [{ key: { kty: 'RSA-HSM' } }, 'UNSUPPORTED', /^RSA/],
    [{ key: { ...toJwk(p256), crv: 'P-256K' } }, 'UNSUPPORTED', /^P-256K/],
    [{ algorithm: 'PQ_SIGN_ML_DSA_65', publicKey: { data: 'AAAA' } }, 'UNSUPPORTED', /signing/],
    [{ algorithm: 56, publicKey: { data: 'AAAA' } }, 'UNSUPPORTED', /signing/],
  ]) {
    assert.throws(() => readPublicKey(reply, options), refusal(code, message));
  }
});
