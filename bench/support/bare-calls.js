// The `node:crypto` calls of one X25519, HKDF-SHA256, AES-128-GCM message, with no library around them:
// no checks, no copies, and every input joined beforehand. The output is not HPKE; only the cost is the same.

import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
} from 'node:crypto';

const hmac = (key, message) => createHmac('sha256', key).update(message).digest();

export function bareCalls(message) {
  const recipient = generateKeyPairSync('x25519');
  const [salt, shortInput, longInput] = [32, 23, 90].map((length) => Buffer.alloc(length));

  function schedule(dh) {
    const secret = hmac(hmac(hmac(salt, dh), longInput), shortInput);
    return [hmac(secret, longInput).subarray(0, 16), hmac(secret, longInput).subarray(0, 12)];
  }

  function seal() {
    const ephemeral = generateKeyPairSync('x25519', { publicKeyEncoding: { format: 'jwk' } });
    const dh = diffieHellman({ privateKey: ephemeral.privateKey, publicKey: recipient.publicKey });
    const cipher = createCipheriv('aes-128-gcm', ...schedule(dh));
    const body = cipher.update(message);
    cipher.final();
    return { jwk: ephemeral.publicKey, body, tag: cipher.getAuthTag() };
  }

  const { jwk, body, tag } = seal();

  function open() {
    const publicKey = createPublicKey({ format: 'jwk', key: jwk });
    const decipher = createDecipheriv(
      'aes-128-gcm',
      ...schedule(diffieHellman({ privateKey: recipient.privateKey, publicKey })),
    );
    const plaintext = decipher.setAuthTag(tag).update(body);
    decipher.final();
    return plaintext;
  }

  return { seal, open };
}
