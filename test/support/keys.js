import assert from 'node:assert/strict';
// biome-ignore lint/style/noRestrictedImports: This is the one safe use.
import { createHash, createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { AES_128_GCM, HKDF_SHA256, HpkeError, Suite } from 'hpkit';
import { concat, fromHex } from './bytes.js';

/** The same key at every run. */
export const keyOf = (kem, label = 0) => kem.deriveKey(createHash('sha256').update(`key ${label}`).digest());

/**
 * A new pair of `KeyObject`s. Node 20 deadlocks if it collects the job of `generateKeyPairSync` while it exports that
 * job's key as a JWK or reads its details, because both take the key's lock. A key that is imported anew has no job.
 */
export function nodeKeyPair(type, options) {
  const privateKeyEncoding = { format: 'der', type: 'pkcs8' };
  const { privateKey: key } = generateKeyPairSync(type, { ...options, privateKeyEncoding });
  const privateKey = createPrivateKey({ ...privateKeyEncoding, key });
  return { publicKey: createPublicKey(privateKey), privateKey };
}

export const suiteOf = (kem) => new Suite(kem, HKDF_SHA256, AES_128_GCM);

export function assertSameKey(actual, expected) {
  assert.equal(String(actual), String(expected));
  assert.equal(actual.kem ?? actual.curve, expected.kem ?? expected.curve);
  assert.deepEqual(actual.toBytes(), expected.toBytes());
}

/** For `assert.throws` and `assert.rejects`: our error, with this code and message, and nothing that looks like a key. */
export const refusal = (code, message) => (error) => {
  assert.ok(error instanceof HpkeError, error);
  assert.equal(error.code, code, error.message);
  assert.match(error.message, message);
  assert.doesNotMatch(error.message, /[\w+/-]{30}/);
  return true;
};

/** One DER element, from bytes or hex, built apart from the code under test. */
export function der(tag, ...parts) {
  const content = concat(...parts.map((part) => (typeof part === 'string' ? fromHex(part) : part)));
  const digits = [];
  for (let rest = content.length; rest > 0; rest >>>= 8) digits.unshift(rest & 0xff);
  const length = content.length < 0x80 ? [content.length] : [0x80 | digits.length, ...digits];
  return concat(Uint8Array.of(tag, ...length), content);
}

export const pem = (label, bytes) =>
  `-----BEGIN ${label}-----\n${Buffer.from(bytes)
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;

export const pkcs8 = (oid, privateField, ...rest) =>
  der(0x30, der(2, '00'), der(0x30, der(6, oid)), der(4, privateField), ...rest);

/** ML-KEM-512, -768 and -1024 end in 1, 2 and 3. */
export const mlKemOid = (arc) => `60864801650304040${arc}`;

/** An unsigned certificate: only the names and the key are read. */
export function certificate(spki, subject = 'leaf', issuer = subject) {
  const name = (text) => der(0x30, der(0x31, der(0x30, der(6, '550403'), der(0x0c, Buffer.from(text)))));
  const algorithm = der(0x30, der(6, '2b6570'));
  const body = der(
    0x30,
    der(0xa0, der(2, '02')),
    der(2, '01'),
    algorithm,
    name(issuer),
    der(0x30),
    name(subject),
    spki,
  );
  return der(0x30, body, algorithm, der(3, '00'));
}

/** A NIST curve's public key as a line of an OpenSSH .pub file. */
export function sshLine(publicKey, bits = publicKey.kem.name.match(/P-(\d+)/)[1]) {
  const type = `ecdsa-sha2-nistp${bits}`;
  const strings = [Buffer.from(type), Buffer.from(`nistp${bits}`), publicKey.toBytes()];
  const blob = concat(...strings.flatMap((bytes) => [Uint8Array.of(0, 0, 0, bytes.length), bytes]));
  return `${type} ${Buffer.from(blob).toString('base64')} zoë@host`;
}
