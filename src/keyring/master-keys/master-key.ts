// What a master key does for one store: it encrypts each private key, and authenticates everything.

import { createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { concat, equalBytes, toBase64Url, utf8 } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { AES_256_GCM } from '../../hpke/aead.js';
import type { PrivateKey } from '../../hpke/kem-keys.js';
import type { StoredKey } from '../generations/state.js';
import { type Body, canonicalForm, suiteOf } from '../stores/format.js';

export const MASTER_KEY_LENGTH = 32;

type Identity = Pick<StoredKey, 'id' | 'suite' | 'publicKey'>;

/** The associated data of a private key, which keeps it from passing for any other. */
export const bindingOf = (profile: string, { id, suite, publicKey }: Identity): string =>
  JSON.stringify([profile, id, suite, publicKey]);

export const derive = (secret: Uint8Array, salt: string, purpose: string, length: number): Uint8Array =>
  new Uint8Array(hkdfSync('sha256', secret, salt, `hpkit keyring v1 ${purpose}`, length));

export class MasterKey {
  readonly id: string;
  /** Public. It tells a wrong key from a damaged store. */
  readonly check: string;
  readonly #encryptionKey: Uint8Array;
  readonly #macKey: Uint8Array;

  constructor(id: string, secret: Uint8Array, storeId: string) {
    this.id = id;
    this.check = toBase64Url(derive(secret, '', 'check', 16));
    this.#encryptionKey = derive(secret, storeId, 'encryption', AES_256_GCM.keyLength);
    this.#macKey = derive(secret, storeId, 'authentication', 32);
  }

  mac(body: Body): string {
    return createHmac('sha256', this.#macKey).update(canonicalForm(body)).digest('base64url');
  }

  verify(body: Body, mac: string): boolean {
    return equalBytes(utf8(this.mac(body)), utf8(mac));
  }

  /** The nonce is random, which is safe for 2^32 keys (NIST SP 800-38D §8.3). */
  seal(profile: string, identity: Identity, key: PrivateKey): string {
    const nonce = randomBytes(AES_256_GCM.nonceLength);
    const sealer = AES_256_GCM.sealer(this.#encryptionKey, nonce);
    return toBase64Url(concat(nonce, sealer.seal(key.toBytes(), { aad: bindingOf(profile, identity) })));
  }

  /** `undefined` unless `sealed` is the private half of this very key. */
  open(profile: string, identity: Identity, sealed: string): PrivateKey | undefined {
    const bytes = Buffer.from(sealed, 'base64url');
    const key = unlessRefused(() => {
      const opener = AES_256_GCM.opener(this.#encryptionKey, bytes.subarray(0, AES_256_GCM.nonceLength));
      const plain = opener.open(bytes.subarray(AES_256_GCM.nonceLength), { aad: bindingOf(profile, identity) });
      return suiteOf(identity.suite).kem.importPrivateKey(plain);
    });
    return key && toBase64Url(key.publicKey.toBytes()) === identity.publicKey ? key : undefined;
  }
}
