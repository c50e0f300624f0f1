// The runtime's own key objects: WebCrypto's `CryptoKey` and Node's `KeyObject`.

import { wrongType } from '../base/arguments.js';
import { type Bytes, equalBytes, type OwnedBytes } from '../base/bytes.js';
import { HpkeError, invalidArgument, invalidKey, unsupported } from '../base/errors.js';
import { runEagerly } from '../base/steps.js';
import { receive, schemeOf } from '../hpke/kem.js';
import { type PrivateKey, type PublicKey, privateMaterialOf } from '../hpke/kem-keys.js';
import { kems } from '../hpke/registry.js';
import { type ExternalOperations, externalKey } from './external.js';
import { algorithmOf } from './parts.js';
import { readPrivateKey, readPublicKey } from './read.js';
import { foreignKey } from './refusals.js';

// The runtimes' types are spelt out, so that a program needs neither Node's nor the DOM's to compile.

/** A `KeyObject` of `node:crypto`. */
export interface NodeKeyObject {
  /** 'public' or 'private'. */
  readonly type: string;
  /** Gives the key in another format. */
  export(...options: never[]): unknown;
}

/** A `CryptoKey` of WebCrypto. */
export interface WebCryptoKey {
  /** 'public' or 'private'. */
  readonly type: string;
  /** Whether the key's bytes can be exported. */
  readonly extractable: boolean;
  /** Such as ECDH, X25519 or ML-KEM-768. */
  readonly algorithm: { readonly name: string };
  /** What the key may be used for. */
  readonly usages: readonly string[];
}

/** A `CryptoKeyPair` of WebCrypto. */
export interface WebCryptoKeyPair {
  /** The public half. */
  readonly publicKey: WebCryptoKey;
  /** The private half, which need not be extractable. */
  readonly privateKey: WebCryptoKey;
}

/** From "Modern Algorithms in the Web Cryptography API", which is newer than the DOM's types. */
interface SubtleKem {
  decapsulateBits(algorithm: { name: string }, key: WebCryptoKey, ciphertext: OwnedBytes): Promise<ArrayBuffer>;
}

/** Copies a key out of a Node `KeyObject`. One of a kind that HPKE does not use is `UNSUPPORTED`. */
export function fromKeyObject(key: NodeKeyObject): PublicKey | PrivateKey {
  if (typeof key?.export !== 'function') throw wrongType('the key', 'a KeyObject', key);
  if (key.type === 'secret') throw foreignKey('symmetric');
  const isPrivate = key.type === 'private';
  let der: Bytes;
  try {
    der = key.export({ format: 'der', type: isPrivate ? 'pkcs8' : 'spki' } as never) as Bytes;
  } catch (cause) {
    throw new HpkeError('UNSUPPORTED', 'the KeyObject cannot be exported: use it through externalKey', { cause });
  }
  return isPrivate ? readPrivateKey(der) : readPublicKey(der);
}

/** The tag recognizes a key from another frame. `instanceof` is for a runtime that sets no tags. */
const isCryptoKey = (value: unknown): value is CryptoKey =>
  Object.prototype.toString.call(value) === '[object CryptoKey]' || value instanceof CryptoKey;

function checkAlgorithm({ algorithm: { name } }: CryptoKey): void {
  if (name !== 'ECDH' && !kems.some((kem) => algorithmOf(kem) === name)) throw foreignKey(name);
}

function checkHalf(key: unknown, type: 'public' | 'private'): CryptoKey {
  if (!isCryptoKey(key)) throw wrongType(`${type}Key`, 'a CryptoKey', key);
  checkAlgorithm(key);
  if (key.type !== type) throw invalidKey(`${type}Key must be a ${type} key, got a ${key.type} key`);
  return key;
}

async function exportJwk(key: CryptoKey): Promise<JsonWebKey> {
  if (!key.extractable) {
    throw invalidArgument(
      key.type === 'private'
        ? 'a private CryptoKey that is not extractable must come in a pair: { privateKey, publicKey }'
        : 'a public CryptoKey must be extractable',
    );
  }
  try {
    return await crypto.subtle.exportKey('jwk', key);
  } catch (cause) {
    throw new HpkeError('UNSUPPORTED', `this runtime cannot export the ${key.type} CryptoKey as a JWK`, { cause });
  }
}

function operationsOf(key: CryptoKey, { kem }: PublicKey): ExternalOperations {
  const usage = kem.supportsAuth ? 'deriveBits' : 'decapsulateBits';
  if (!(key.usages as string[]).includes(usage)) throw invalidKey(`the private CryptoKey lacks the usage "${usage}"`);
  const { subtle } = crypto;
  const { algorithm } = key;
  if (!kem.supportsAuth)
    return { decapsulate: (enc) => (subtle as unknown as SubtleKem).decapsulateBits(algorithm, key, enc) };
  return {
    async diffieHellman(peer) {
      const parameters = { name: algorithm.name, public: await subtle.importKey('raw', peer, algorithm, false, []) };
      return subtle.deriveBits(parameters, key, 8 * kem.privateKeyLength);
    },
  };
}

/** Runs the KEM once, so that a mixed-up pair fails here, and not later as messages that do not open. */
async function halvesMatch(key: PrivateKey): Promise<boolean> {
  const { kem } = key;
  const { enc, sharedSecret } = kem.encapsulate(key.publicKey);
  const received = await runEagerly(receive(schemeOf(kem), enc, privateMaterialOf(key, kem, 'the key')));
  return equalBytes(received.sharedSecret, sharedSecret);
}

const algorithmNameOf = ({ algorithm }: CryptoKey): string =>
  (algorithm as EcKeyAlgorithm).namedCurve ?? algorithm.name;

async function fromPair(publicHalf: CryptoKey, privateHalf: CryptoKey): Promise<PrivateKey> {
  const mismatch = (): Error => invalidKey('the public and private halves of the CryptoKey pair do not match');
  if (algorithmNameOf(publicHalf) !== algorithmNameOf(privateHalf)) throw mismatch();
  const publicKey = readPublicKey(await exportJwk(publicHalf));
  const key = privateHalf.extractable
    ? readPrivateKey(await exportJwk(privateHalf))
    : externalKey(publicKey, operationsOf(privateHalf, publicKey));
  if (key.publicKey.equals(publicKey) && (privateHalf.extractable || (await halvesMatch(key)))) return key;
  throw mismatch();
}

/**
 * A private key from a WebCrypto pair, whose halves must match. One that is not extractable stays in WebCrypto, works in
 * the asynchronous calls only, and needs the usage 'deriveBits' or 'decapsulateBits'. An extractable one is copied.
 */
export function fromCryptoKey(pair: WebCryptoKeyPair): Promise<PrivateKey>;
/** Copies a key out of an extractable `CryptoKey`. A private key that is not extractable must come in its pair. */
export function fromCryptoKey(key: WebCryptoKey): Promise<PublicKey | PrivateKey>;
export async function fromCryptoKey(key: WebCryptoKey | WebCryptoKeyPair): Promise<PublicKey | PrivateKey> {
  if (!globalThis.crypto?.subtle) throw unsupported('there is no WebCrypto here: a page must be a secure context');
  if (isCryptoKey(key)) {
    checkAlgorithm(key);
    const jwk = await exportJwk(key);
    return key.type === 'private' ? readPrivateKey(jwk) : readPublicKey(jwk);
  }
  const { publicKey, privateKey } = (key ?? {}) as Partial<WebCryptoKeyPair>;
  if (!publicKey && !privateKey) throw wrongType('the key', 'a CryptoKey or a pair of them', key);
  return fromPair(checkHalf(publicKey, 'public'), checkHalf(privateKey, 'private'));
}
